// Numbers, sizes and times in words.

export const whole = (n) => Math.round(n).toLocaleString("en");
export const brief = (n) => n.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
export const percent = (share) => share.toLocaleString("en", { style: "percent", maximumSignificantDigits: 2 });
export const money = (x) => x.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const nameOf = (item) => item.title ?? item.item;
export const score = (x) => (x ? x.toFixed(4) : "–");
export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });

// count gives "1 change" and "2 changes".
export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

// pairNoun is what a user has for an item.
export const pairNoun = (status) => (status.feedback === "implicit" ? "interaction" : "rating");

export function bytes(n) {
  const step = Math.min(4, Math.floor(Math.log2(Math.max(n, 1)) / 10));
  return `${brief(n / 1024 ** step)} ${["B", "KiB", "MiB", "GiB", "TiB"][step]}`;
}

export function span(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([size]) => seconds >= 1.5 * size) ?? [1, "s"];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}

export const secondsSince = (time) => (Date.now() - new Date(time)) / 1000;
