// Colours, points and their names.

export const COLOURS = ["Black", "White"];
export const SIDES = ["black", "white"];
export const [BLACK, WHITE, EMPTY] = [0, 1, 2];
export const PASS = -1;

export const nameOf = (move, size) =>
  move === PASS ? "pass" : String.fromCharCode(97 + (move % size)) + (Math.floor(move / size) + 1);

export const pointOf = (name, size) => (name.slice(1) - 1) * size + name.charCodeAt(0) - 97;

export const rulesOf = ({ size, rule, connect }) => ({ size, rule, connect });

export const describeRules = ({ size, rule, connect }) =>
  `${rule} ${size} × ${size}${connect === 5 ? "" : `, ${connect} in a row`}`;
