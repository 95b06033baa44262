// The data behind the atlas: each deployment by month, and what QC rejected.

import { counted, facts, html, muted, number, percent, spoken } from "./dom.js";

const LONGEST_UNBROKEN = 240; // months; beyond it a clock was wrong, and empty months are left out
const MOST_FILES_NAMED = 20;

export function health(deployments) {
  const months = monthsOf(Object.values(deployments));
  const key = html("p", { class: "muted key" },
    html("span", {}, html("span", { class: "swatch good" }), "Good values"),
    html("span", {}, html("span", { class: "swatch bad" }), "Rejected or empty, as bins under the bed are"),
    html("span", {}, "Each bar is a month, against that deployment's fullest."));
  return [html("h2", {}, "Data health"), html("div", { class: "panel" },
    Object.entries(deployments).map(([name, each]) => deployment(name, each, months)), key)];
}

function monthsOf(deployments) {
  const present = [...new Set(deployments.flatMap((each) => Object.keys(each.months)))].sort();
  const index = (month) => 12 * Number(month.slice(0, 4)) + Number(month.slice(5)) - 1;
  const length = present.length && index(present.at(-1)) - index(present[0]) + 1;
  if (length > LONGEST_UNBROKEN) return present;
  return Array.from({ length }, (_, n) => index(present[0]) + n)
    .map((n) => `${Math.floor(n / 12)}-${String(n % 12 + 1).padStart(2, "0")}`);
}

const monthName = (month) =>
  new Date(`${month}-01T00:00Z`).toLocaleDateString("en", { month: "short", year: "numeric", timeZone: "UTC" });

function deployment(name, about, months) {
  const kept = about.values ? `, ${percent(about.good / about.values, 1)} good` : "";
  const files = counted(Object.keys(about.sources).length, "file");
  return html("div", { class: "deployment" },
    html("div", {}, html("h3", {}, name, html("small", {}, ` ${about.settings.kind}`)),
      muted(`${files}, ${counted(about.records, "record")}${kept}`)),
    html("div", {}, bars(about.months, months), html("div", { class: "month-names" },
      [...new Set([months[0], months.at(-1)])].map((each) => each && html("span", {}, monthName(each))))),
    rejections(about));
}

function bars(own, months) {
  const fullest = Math.max(1, ...Object.values(own).map((each) => each.values));
  const part = (kind, count) => html("div", { class: kind, style: { height: `${100 * count / fullest}%` } });
  return html("div", { class: "months" }, months.map((month) => {
    const { records = 0, values = 0, good = 0 } = own[month] ?? {};
    const share = values ? `, ${percent(good / values, 1)} good` : "";
    const title = `${monthName(month)}: ${counted(records, "record")}${share}`;
    return html("div", { title, role: "img", "aria-label": title }, part("good", good), part("bad", values - good));
  }));
}

function rejections({ rejected, values, set_aside: setAside, warnings }) {
  const [rules, files, notes] = [rejected, setAside, warnings].map(Object.entries);
  const summary = [
    rules.length && `QC rejected by ${counted(rules.length, "rule")}`,
    files.length && `${counted(files.length, "file")} set aside`,
    notes.length && counted(notes.length, "note"),
  ].filter(Boolean).join(", ");
  const lines = [
    ...files.slice(0, MOST_FILES_NAMED).map(([file, why]) => `${file}: ${why}`),
    ...notes.map(([text, names]) => `${text} (${names[0]}${names.length > 1 ? ` and ${number(names.length - 1)} more` : ""})`),
  ];
  return summary && html("details", {}, html("summary", {}, summary),
    facts(rules.map(([rule, count]) => [spoken(rule), count < values / 1000 ? "< 0.1%" : percent(count / values, 1)])),
    rules.length > 1 && muted("A value counts under every rule that it fails."),
    html("ul", {}, lines.map((line) => html("li", {}, line))));
}
