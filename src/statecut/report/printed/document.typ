// Sets a `Printed` record, which comes as JSON. Its strings are shown as they are.
#let data = json(bytes(sys.inputs.data))
#let accent = rgb("#1f4e79")
#let muted = rgb("#55616e")
#let rule = 0.4pt + rgb("#c3ccd6")
#let padding = 3.5pt

// A pattern such as "p. {page}", with its fields filled in.
#let filled(pattern, fields) = {
  for (name, value) in fields { pattern = pattern.replace("{" + name + "}", str(value)) }
  pattern
}

// The section that a page begins in.
#let running-section() = {
  let current = here().page()
  let begun = query(heading.where(outlined: true)).filter(each => each.location().page() <= current)
  let opening = begun.find(each => each.location().page() == current and each.location().position().y < 90pt)
  let earlier = begun.filter(each => each.location().page() < current)
  if opening != none { opening.body } else if earlier.len() > 0 { earlier.last().body }
}

#let margin-line(left-text, right-text) = {
  set text(8pt, fill: muted)
  let one-line(body) = box(height: 1.25em, clip: true, inset: (top: 0.25em), body)
  grid(columns: (1fr, 1fr), gutter: 12pt, align: (left, right), one-line(left-text), one-line(right-text))
}

#set document(title: data.title, author: data.author)
#set text(font: ("Liberation Sans", "Arial", "DejaVu Sans", "Libertinus Serif"), size: 10pt, lang: data.language)
#set text(fill: rgb("#1c2530"), hyphenate: false, ligatures: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  width: data.paper.width * 1pt,
  height: data.paper.height * 1pt,
  margin: (x: data.paper.side_margin * 1pt, y: data.paper.end_margin * 1pt),
  header: context if here().page() > 1 { margin-line(data.title, running-section()) },
  footer: context {
    let pages = (page: here().page(), pages: counter(page).final().first())
    margin-line(data.reference, filled(data.words.page_of, pages))
  },
)
#show heading: set text(13pt, fill: accent)
#show heading: set block(above: 1.5em, below: 0.8em)

#let caption-line(caption) = {
  set text(9pt)
  strong(caption.noun + str(caption.number) + ". ") + caption.text
}

#let prose(item) = {
  if item.style == "note" {
    block(above: 0.6em, below: 1.2em, text(8pt, fill: muted, item.text))
  } else if item.style == "code" {
    block(width: 100%, fill: rgb("#f3f5f7"), inset: 5pt, text(8pt, font: "DejaVu Sans Mono", item.text))
  } else if item.style == "lead" {
    par(text(11pt, weight: "bold", item.text))
  } else {
    par(item.text)
  }
}

#let table-of(item) = {
  if item.caption != none { block(sticky: true, above: 1.3em, below: 0.55em, caption-line(item.caption)) }
  set text(item.font_size * 1pt)
  set par(leading: 0.4em)
  // A row is kept on one page, unless it may be taller than that.
  set table.cell(breakable: item.rows.any(row => row.any(cell => cell.len() > 400)))
  block(breakable: item.rows.len() > 6 or item.rows.any(row => row.join().len() > 400), table(
    columns: item.columns.map(column => column.width * 1pt),
    align: item.columns.map(column => if column.is_numeric { right } else { left }),
    inset: (x: padding, y: 3.4pt),
    stroke: (x: none, y: rule),
    fill: (x, y) => {
      let colour = if y == 0 { "#eaf0f6" } else { item.fills.at(str(y - 1) + "," + str(x), default: none) }
      if colour != none { rgb(colour) }
    },
    table.header(..item.columns.map(column => table.cell(align: bottom, strong(column.header)))),
    ..item.rows.flatten(),
  ))
}

// The triangle becomes a link, and gets its page beside it.
#let transfer-of(transfer, scale) = context {
  let target = label(transfer.anchor)
  let words = filled(data.words.on_page, (page: locate(target).page()))
  let area = box(width: 36pt * scale + 32pt, height: 30pt * scale, {
    place(left + horizon, dx: 32pt * scale, text(7.5pt, fill: accent, words))
  })
  place(top + left, dx: (transfer.x - 18 * scale) * 1pt, dy: transfer.y * 1pt, link(target, area))
}

#let picture-of(item) = block(breakable: false, above: 1.3em, width: 100%, {
  [#metadata(none)#label(item.anchor)]
  set align(center)
  block(width: item.width * 1pt, height: item.height * 1pt, below: 0.6em, {
    image(bytes(item.svg), format: "svg", width: 100%, height: 100%, alt: item.caption.text)
    for transfer in item.transfers { transfer-of(transfer, item.scale) }
  })
  caption-line(item.caption)
})

#let shown(item) = {
  if item.kind == "heading" {
    let number = if item.is_appendix { data.words.appendix + " " + item.number + "." } else { item.number }
    if item.is_appendix { pagebreak(weak: true) }
    heading(numbering: (..) => number, item.text)
  } else if item.kind == "prose" {
    prose(item)
  } else if item.kind == "grid" {
    table-of(item)
  } else {
    picture-of(item)
  }
}

#v(18mm)
#block(below: 0.9em, text(24pt, weight: "bold", fill: accent, data.title))
#text(13pt, fill: muted, data.subtitle)
#line(length: 100%, stroke: 1.5pt + accent)
#v(4mm)
#table(
  columns: (45mm, 1fr),
  inset: 6pt,
  stroke: rule,
  ..data.control.map(((name, value)) => (text(fill: muted, name), value)).flatten(),
)
#v(6mm)
#for item in data.cover { shown(item) }
#v(1fr)
#text(8pt, fill: muted, data.words.disclaimer)
#pagebreak()
#show outline.entry: it => block(above: 0.7em, link(it.element.location(), [#it.prefix() #it.inner()]))
#outline(title: data.words.contents)

#for (position, stretch) in data.stretches.enumerate() {
  if position == 0 and not stretch.is_landscape {
    for item in stretch.items { shown(item) }
  } else {
    page(flipped: stretch.is_landscape, for item in stretch.items { shown(item) })
  }
}
