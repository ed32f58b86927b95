import { type Fields, parseJson } from '../../lib/json';
import { powerShellObject } from './powershell';

/** A row's record, or why it has none. */
export type RowReader = (cells: string[]) => Fields | string;

const TEXT_COLUMN = /(^|[._])(id|name|email|actor|action|created_at)$/;
/** The apostrophe that keeps a spreadsheet from running a cell as a formula, even if it splits on semicolons. */
const FORMULA_GUARD = /(^|;)'(?=[\s"]*[=+\-@＝＋－＠])/g;
const MAX_PYTHON_SIZE = 1_000_000;
// A token may be left open, or each later quote would start another search to the end.
const PYTHON_TOKEN = /'([^'\\]*(?:\\.[^'\\]*)*)'?|"[^"\\]*(?:\\.[^"\\]*)*"?|\b(?:True|False|None)\b/g;

/** `Created At`, `createdAt` and `CREATED-AT` are all `created_at`. */
export function fieldName(label: string): string {
  return label
    .trim()
    .replace(/(?<=[a-z])(?=[A-Z])|[\s_-]+/g, '_')
    .toLowerCase();
}

export function isDevinHeader(cells: string[]): boolean {
  const names = cells.map(fieldName);
  return names.includes('action') && names.includes('created_at');
}

/** pandas writes a list or a dict as Python prints it. */
function pythonToJson(text: string): string {
  if (text.length > MAX_PYTHON_SIZE) return text;
  return text.replace(PYTHON_TOKEN, (token, quoted?: string) => {
    if (quoted !== undefined)
      return `"${quoted.replace(/\\.|"/g, (part) => ({ "\\'": "'", '"': '\\"' })[part] ?? part)}"`;
    return token.startsWith('"') ? token : token === 'None' ? 'null' : token.toLowerCase();
  });
}

export function cellValue(written: string, isText: boolean): unknown {
  const cell = written.replace(FORMULA_GUARD, '$1');
  if (isText) return cell;
  if (/^(\[.*\]|\{.*\})$/s.test(cell)) return parseJson(cell) ?? parseJson(pythonToJson(cell)) ?? cell;
  if (cell.startsWith('@{'))
    return powerShellObject(cell, (text, name) => cellValue(text, TEXT_COLUMN.test(name))) ?? cell;
  if (/^(true|false)$/i.test(cell)) return cell.length === 4;
  // A spreadsheet's 9.3E-01 and 0,93. Whether 1,234 is a fraction cannot be known, so that stays text.
  if (/^-?(\d[.,]\d+E-\d+|0,\d+|\d+,\d\d?)$/.test(cell)) return Number(cell.replace(',', '.'));
  // Only where nothing is lost: 007 and 1.10 stay text.
  return /^-?\d/.test(cell) && String(Number(cell)) === cell ? Number(cell) : cell;
}

/** `settings.debug` goes into an object and `roles.0` into a list. False when another column is in the way. */
function setPath(record: Fields, [key = '', ...rest]: string[], value: unknown): boolean {
  if (key === '__proto__' || (Array.isArray(record) && !/^\d{1,3}$/.test(key))) return false;
  if (!Object.hasOwn(record, key)) {
    record[key] = rest[0] === undefined ? value : /^\d{1,3}$/.test(rest[0]) ? [] : {};
    if (rest.length === 0) return true;
  }
  const inner = record[key];
  return rest.length > 0 && typeof inner === 'object' && inner !== null && setPath(inner as Fields, rest, value);
}

/** Devin's columns get its field names and its types back. Another product's keep their names and stay text. */
export function createRowReader(header: string[]): RowReader {
  const devin = isDevinHeader(header);
  // Under a header that nobody has restyled, a name in camel case is the field's real name.
  const restyled = !header.includes('created_at');
  const columns = header.map((label, index) => {
    const name = (devin && (restyled || /^[A-Z]|\s/.test(label)) ? fieldName(label) : label) || `column_${index + 1}`;
    // Splunk marks a list with {}.
    const path = name
      .replace(/\[(\d+)\]/g, '.$1')
      .replaceAll('{}', '')
      .split('.');
    return { name, path: devin && path.length <= 32 ? path : [name], isText: !devin || TEXT_COLUMN.test(name) };
  });
  return (cells) => {
    if (cells.slice(columns.length).some(Boolean)) {
      return `it has ${cells.length} cells and the header has ${columns.length}. Put quotes round a cell that holds the separator`;
    }
    const record: Fields = {};
    for (const [index, cell] of cells.entries()) {
      if (cell === '') continue;
      const { name, path, isText } = columns[index]!;
      // Kibana writes a dash for a field that an event lacks, behind a guard against formulas if that is turned on.
      if (devin && (cell === '-' || (isText && cell === "'-"))) continue;
      const value = cellValue(cell, isText);
      if (devin && name === 'data' && typeof value === 'string' && /^\w*[{[(]/.test(value)) {
        return 'its data cell is not valid JSON';
      }
      if (setPath(record, path, value)) continue;
      record[Object.hasOwn(record, name) || name === '__proto__' ? `${name}_${index + 1}` : name] = value;
    }
    return record;
  };
}
