// The table of signals, loci and discoveries. Users' text reaches the page through textContent only.
(() => {
  "use strict";
  const PAGE = 15;
  const element = (id) => document.getElementById(id);
  if (!element("explorer")) return;
  const methods = JSON.parse(element("tables").textContent);
  const collator = new Intl.Collator("en", { numeric: true });
  const whole = new Intl.NumberFormat("en");
  const state = { sorted: null, descending: false, page: 0 };

  const signed = (text) => text.replace(/^-/, "−");
  const writers = {
    text: String,
    names: String,
    integer: whole.format,
    z: (value) => signed(value.toFixed(2)),
    number: (value) => {
      const size = Math.abs(value);
      if (size === 0) return "0";
      if (size < 1e-4 || size >= 1e6) return signed(value.toExponential(2));
      return signed(size >= 100 ? value.toFixed(0) : value.toPrecision(3));
    },
    // A probability of 0 is one too small for the computer's numbers.
    probability: (value) => (value < 1e-300 ? "< 1e-300" : value < 1e-3 ? value.toExponential(1) : value.toPrecision(3)),
    interval: (ends) => ends.map(writers.number).join(" to "),
  };

  const isText = (column) => column.style === "text" || column.style === "names";
  const method = () => methods[element("method").selectedIndex];

  function matching(table) {
    const terms = element("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const searched = table.columns.map((column) => isText(column) || column.style === "integer");
    return table.rows.filter((row) => {
      const text = row.filter((_, at) => searched[at]).join(" ").toLowerCase();
      return terms.every((term) => text.includes(term) || text.includes(term.replaceAll(",", "")));
    });
  }

  function sort(rows, table) {
    const at = state.sorted;
    const column = table.columns[at];
    const compare = isText(column) ? collator.compare : column.style === "interval" ? (a, b) => a[0] - b[0] : (a, b) => a - b;
    rows.sort((a, b) => {
      if (a[at] === null || b[at] === null) return (a[at] === null) - (b[at] === null);
      return state.descending ? compare(b[at], a[at]) : compare(a[at], b[at]);
    });
  }

  function showHead(table) {
    const row = document.createElement("tr");
    table?.columns.forEach((column, at) => {
      const cell = row.appendChild(document.createElement("th"));
      const button = cell.appendChild(document.createElement("button"));
      cell.className = isText(column) ? column.style : "n";
      button.textContent = column.title;
      button.title = column.hint;
      button.addEventListener("click", () => {
        Object.assign(state, { descending: state.sorted === at && !state.descending, sorted: at, page: 0 });
        for (const other of row.cells) other.removeAttribute("aria-sort");
        cell.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
        showRows();
      });
    });
    element("rows").tHead.replaceChildren(row);
  }

  function status(table, matches, first, last) {
    const kind = element("view").value === "signals" ? "signals" : "discoveries";
    if (!table) return `${method().name} ${kind === "signals" ? "found no signal" : "made no discovery"}.`;
    const range = matches ? `${whole.format(first + 1)}–${whole.format(last)} of ${whole.format(matches)}.` : "No row matches.";
    if (table.rows.length === table.total) return range;
    return `${range} This page holds, sorts and searches the best ${whole.format(table.rows.length)} of `
      + `${whole.format(table.total)}; all are in ${method().method}/${kind}.tsv.`;
  }

  function showRows() {
    const table = method()[element("view").value];
    const rows = table ? matching(table) : [];
    if (state.sorted !== null) sort(rows, table);
    const first = state.page * PAGE;
    const shown = rows.slice(first, first + PAGE);
    const body = element("rows").tBodies[0];
    body.replaceChildren();
    for (const values of shown) {
      const row = body.insertRow();
      table.columns.forEach((column, at) => {
        const cell = row.insertCell();
        cell.className = isText(column) ? column.style : "n";
        cell.textContent = values[at] === null ? "–" : writers[column.style](values[at]);
        if (cell.textContent.length > 30) cell.title = cell.textContent;
        if (column.style === "names") cell.appendChild(document.createElement("div")).append(cell.firstChild);
      });
    }
    element("status").textContent = status(table, rows.length, first, first + shown.length);
    element("previous").disabled = first === 0;
    element("next").disabled = first + PAGE >= rows.length;
  }

  function showTable() {
    Object.assign(state, { sorted: null, descending: false, page: 0 });
    showHead(method()[element("view").value]);
    showRows();
  }

  const first = methods.some((each) => each.signals) ? "signals" : "discoveries";
  for (const each of methods) {
    element("method").add(new Option(first === "signals" ? each.name : `${each.name} (${whole.format(each.discoveries?.total ?? 0)})`, each.method));
  }
  element("method").selectedIndex = methods.findIndex((each) => each[first]);
  if (first === "signals") element("view").add(new Option("Signals", "signals"));
  if (methods.some((each) => each.loci)) element("view").add(new Option("Loci", "loci"));
  element("view").add(new Option("Each discovery", "discoveries"));
  element("view").parentElement.hidden = element("view").length === 1;

  element("method").addEventListener("change", showTable);
  element("view").addEventListener("change", showTable);
  element("search").addEventListener("input", () => { state.page = 0; showRows(); });
  element("previous").addEventListener("click", () => { state.page -= 1; showRows(); });
  element("next").addEventListener("click", () => { state.page += 1; showRows(); });
  showTable();
})();
