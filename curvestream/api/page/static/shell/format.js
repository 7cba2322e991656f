// Numbers and dates as the page writes them. Dates stay ISO, as they are in every other output.

const missing = (value) => value === null || value === undefined || Number.isNaN(value);

/** With a true minus sign, and none on a figure that rounds to zero. */
export function fixed(value, digits) {
  if (missing(value)) return "–";
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) ? `−${text}` : text;
}

export function signed(value, digits = 1) {
  const text = fixed(value, digits);
  return Number(text) > 0 ? `+${text}` : text;
}

export const percent = (value) => (missing(value) ? "–" : `${fixed(value, 3)}%`);

export const changeBp = (now, before) =>
  missing(now) || missing(before) ? null : 100 * (now - before);

export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const clock = (moment) => new Date(moment).toLocaleTimeString("en-GB");

/** Such as 2024-03-15 17:30:00, in the viewer's zone. */
export const localTime = (moment) =>
  `${new Date(moment).toLocaleDateString("sv")} ${clock(moment)}`;

/** The time alone if it is today's, and else with its date. */
export const recentTime = (moment) =>
  new Date(moment).toDateString() === new Date().toDateString() ? clock(moment) : localTime(moment);

/** Of a tenor in months or years. */
export const tenorYears = (tenor) => parseFloat(tenor) / (tenor.endsWith("M") ? 12 : 1);

export function term(years) {
  if (years < 1 / 12) return `${Math.round(years * 365)}D`;
  return years < 1 ? `${Number((years * 12).toFixed(1))}M` : `${Number(years.toFixed(1))}Y`;
}

export const addDays = (date, days) =>
  new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, 10);

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
