// Each character on a page of its own. Those that no font has all look alike.
#set page(width: 30pt, height: 30pt, margin: 2pt)
#set text(font: "Libertinus Serif")
#for character in json(bytes(sys.inputs.data)) { page(character) }
