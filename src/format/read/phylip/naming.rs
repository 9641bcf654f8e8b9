//! Where a taxon's name ends. PHYLIP gives it exactly ten columns; other programs end it at a space or a tab.

use crate::format::parse::tokenizer::is_blank;
use crate::format::parse::{number, text};

const COLUMNS: usize = 10;

/// A rule for where a name ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Naming {
    /// One word, of any length.
    Word,
    /// Ten columns, and the rest of a word that runs past them.
    Padded,
    /// Ten columns, which the first distance may follow with no space.
    Strict,
    /// Up to a tab, unless the words before it look like a name and distances.
    Tabbed,
    /// Up to a tab, whatever the words before it are.
    Field,
}

impl Naming {
    /// Of the namings that read a file equally well, the last in this list is chosen.
    pub(super) const ALL: [Self; 5] = [Self::Field, Self::Word, Self::Padded, Self::Strict, Self::Tabbed];

    /// The end of the name that `line` has after `indent` blanks.
    pub(super) fn end(self, line: &[u8], indent: usize) -> usize {
        let word_end = |from: usize| from + line[from..].iter().take_while(|&&byte| !is_blank(byte)).count();
        let first = word_end(indent);
        let tab = memchr::memchr(b'\t', &line[indent..]).map(|len| indent + len);
        let field = tab.unwrap_or(line.len());
        let end = match self {
            Self::Word => first,
            Self::Tabbed => field,
            Self::Field => return indent + line[indent..field].trim_ascii_end().len(),
            _ if indent >= COLUMNS => first,
            _ if field <= COLUMNS => field,
            _ if is_blank(line[COLUMNS - 1]) => COLUMNS,
            Self::Strict if number::is_number(&line[COLUMNS..word_end(COLUMNS)]) => COLUMNS,
            _ => word_end(COLUMNS),
        };
        // `Strain 12` is a name, but `A 0.5` and `A 0 1` are a name and distances.
        let later = text::words(line.get(first..end).unwrap_or_default());
        let mut numbers = later.filter(|word| number::is_number(word));
        match numbers.next() {
            Some(word) if word.contains(&b'.') || numbers.next().is_some() => first,
            _ => indent + line[indent..end].trim_ascii_end().len(),
        }
    }

    /// How well this naming suits a `line` whose name ends at `end`: 1 if the distances start where the naming expects
    /// them, -1 if they start elsewhere, and 0 if the line does not tell.
    pub(super) fn fit(self, line: &[u8], end: usize) -> i64 {
        let start = line.len() - line[end..].trim_ascii_start().len();
        let fits = match self {
            _ if start == line.len() => return 0,
            Self::Word => return 0,
            Self::Padded => start >= COLUMNS,
            Self::Strict => start == COLUMNS,
            Self::Tabbed | Self::Field => line[end..start].contains(&b'\t'),
        };
        if fits { 1 } else { -1 }
    }
}
