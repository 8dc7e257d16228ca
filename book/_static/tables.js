// A table that does not fit the page is stacked, so that no one has to scroll sideways. `pedlib.css` has the look.

function labelCells(table) {
  const headings = [...(table.tHead?.rows[0].cells ?? [])].map((cell) => cell.textContent.trim());
  for (const row of table.tBodies[0].rows) {
    [...row.cells].forEach((cell, column) => {
      if (column > 0 && headings[column]) cell.dataset.heading = headings[column];
    });
  }
}

function stackIfTooWide(table) {
  table.classList.remove("stacked");
  const room = table.parentElement.clientWidth;
  const hasProse = [...table.querySelectorAll("td")].some((cell) => cell.textContent.length > 60);
  const isCramped = hasProse && room / table.rows[0].cells.length < 170; // pixels for each column
  // Both `room` and `scrollWidth` are rounded to whole pixels. The table's own box is not.
  const overflows = table.getBoundingClientRect().width > room + 0.5 || table.scrollWidth > room + 1;
  table.classList.toggle("stacked", overflows || isCramped);
}

addEventListener("DOMContentLoaded", () => {
  const tables = [...document.querySelectorAll("article section table")];
  const fitAll = () => tables.forEach(stackIfTooWide);
  tables.forEach(labelCells);
  fitAll();
  addEventListener("load", fitAll);
  addEventListener("resize", fitAll);
});
