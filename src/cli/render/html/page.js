"use strict";
const search = document.getElementById("search");
const status = document.getElementById("status");
const lower = (element) => element.textContent.toLowerCase();
const setOf = (link) => document.getElementById(link.hash.slice(1));
const sets = new Map([...document.querySelectorAll(".set")].map((set) => [set, lower(set)]));
const files = [...document.querySelectorAll("section.file")].map((section) => ({
  section,
  name: lower(section.querySelector("h3")),
  row: document.querySelector(`#index a[href="#${section.id}"]`).closest("tr"),
  lines: [...section.querySelectorAll("tbody.place")].map((element) => ({
    element,
    text: [...element.querySelectorAll("td, caption")].filter((cell) => !cell.querySelector("table")).map(lower).join("\n"),
    sets: [...element.querySelectorAll("a.more")].map(setOf),
  })),
}));

function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter((word) => word);
  const holders = words.map((word) => new Set([...sets.keys()].filter((set) => sets.get(set).includes(word))));
  let shown = 0;
  let total = 0;
  for (const file of files) {
    const before = shown;
    for (const line of file.lines) {
      const has = (word, index) =>
        file.name.includes(word) || line.text.includes(word) || line.sets.some((set) => holders[index].has(set));
      line.element.hidden = !words.every(has);
      shown += line.element.hidden ? 0 : 1;
    }
    total += file.lines.length;
    file.section.hidden = file.row.hidden = words.length > 0 && shown === before;
  }
  document.body.classList.toggle("searching", words.length > 0);
  status.textContent = `${words.length > 0 ? `${shown} of ` : ""}${total} ${total === 1 ? "line" : "lines"} with calls`;
}

search.addEventListener("input", filter);
document.addEventListener("click", (event) => {
  if (event.target.matches("a.more")) {
    event.preventDefault();
    event.target.replaceWith(setOf(event.target).textContent);
  }
});
search.parentElement.hidden = false;
filter();
