#for drawing in json(bytes(sys.inputs.data)) {
  let size = (width: drawing.width * 1pt, height: drawing.height * 1pt)
  page(..size, margin: 0pt, image(bytes(drawing.svg), format: "svg", ..size))
}
