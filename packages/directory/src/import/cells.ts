// CSV libraries stop at a stray quote or lose the rows after it. Here it costs only its own row.

export interface Cells {
  cells: string[];
  fault?: 'open-quote' | 'text-after-quote';
}

/** A doubled quote stands for itself. */
function closingQuote(text: string, opening: number): number {
  let position = text.indexOf('"', opening + 1);
  while (position !== -1 && text[position + 1] === '"') position = text.indexOf('"', position + 2);
  return position;
}

export function splitCells(text: string, delimiter: string): Cells {
  const cells: string[] = [];
  function endOfCell(from: number): number {
    const position = text.indexOf(delimiter, from);
    return position === -1 ? text.length : position;
  }

  for (let start = 0, end = 0; start <= text.length; start = end + 1) {
    end = endOfCell(start);
    const bare = text.slice(start, end).trim();
    if (!bare.startsWith('"')) {
      // Databases write these for a missing value, and quote them where they are text.
      cells.push(bare === 'NULL' || bare === '\\N' ? '' : bare);
      continue;
    }
    const opening = text.indexOf('"', start);
    const closing = closingQuote(text, opening);
    if (closing === -1) return { cells, fault: 'open-quote' };
    cells.push(text.slice(opening + 1, closing).replaceAll('""', '"'));
    end = endOfCell(closing + 1);
    if (text.slice(closing + 1, end).trim() !== '') return { cells, fault: 'text-after-quote' };
  }
  return { cells };
}
