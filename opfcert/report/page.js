const table = document.getElementById("results");
const heads = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true });

// Unknown numbers come last in either direction.
function compare(a, b, sign) {
  const [x, y] = [a.dataset.number, b.dataset.number];
  if (x === undefined) return sign * collator.compare(a.textContent, b.textContent);
  return x === "" || y === "" ? (x === "") - (y === "") : sign * (x - y);
}

heads.forEach((head, column) => head.addEventListener("click", () => {
  const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  heads.forEach((other) => other.removeAttribute("aria-sort"));
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows].sort((a, b) => compare(a.cells[column], b.cells[column], sign));
  rows.forEach((row) => table.tBodies[0].append(row));
}));

table.addEventListener("click", (event) => {
  if (event.target.hash) document.querySelector(event.target.hash).open = true;
});
