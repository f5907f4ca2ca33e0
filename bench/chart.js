const [LABELS, UNIT, ROW, TOP, LONGEST] = [300, 160, 26, 64, 2.5];

/** Draws our time as a share of the fastest peer's, for rows of { name, share }. */
export function drawChart(rows) {
  const [width, bottom] = [LABELS + UNIT * LONGEST + 70, TOP + rows.length * ROW];
  const bars = rows.map(({ name, share }, index) => {
    const [y, length] = [TOP + index * ROW, Math.round(Math.min(share, LONGEST) * UNIT)];
    return `<text x="${LABELS - 10}" y="${y + 14}" text-anchor="end">${name}</text>
<rect x="${LABELS}" y="${y}" width="${length}" height="18" fill="${share <= 1 ? "#2b6cd9" : "#d9822b"}"/>
<text x="${LABELS + length + 6}" y="${y + 14}">${share.toFixed(2)}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 14}" width="${width}" font-family="sans-serif" font-size="13" fill="#1c2028">
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="26" font-size="15" font-weight="bold">cancelkit's time as a share of the fastest peer's (shorter is faster)</text>
<text x="${LABELS + UNIT}" y="${TOP - 12}" text-anchor="middle" fill="#59616f">the fastest peer</text>
<path d="M${LABELS + UNIT} ${TOP - 6}V${bottom}" stroke="#b4bac5" stroke-dasharray="3 3"/>
${bars.join("\n")}
</svg>
`;
}
