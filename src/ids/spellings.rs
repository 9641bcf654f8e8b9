//! Finding one name that was typed in two ways, such as `Harbour` and `HARBOUR`. The two stay different vertices, but
//! the user is told.

use std::hash::BuildHasher;

use unicode_normalization::UnicodeNormalization;

use super::dictionary::Dictionary;
use crate::error::{Result, quoted};
use crate::storage::Storage;

/// The number of first names that are compared. It takes 1 MiB, which the finished read has just given back, and about
/// ten milliseconds.
const COMPARED_NAMES: usize = 1 << 17;

/// Whether `names` are codes in which case tells ids apart, as in Base64. In such codes about one pair of adjacent
/// letters in four goes from lower case to upper. In words, even if they are written like `camelCase`, far fewer do.
fn are_codes<'a>(names: impl Iterator<Item = &'a [u8]>) -> bool {
    let (mut pairs, mut rises) = (0u64, 0u64);
    for pair in names.flat_map(|name| name.windows(2)).filter(|pair| pair.iter().all(u8::is_ascii_alphabetic)) {
        pairs += 1;
        rises += u64::from(pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
    }
    // Names without two letters in a row, such as `a` and `A`, are symbols.
    6 * rises >= pairs
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Kept,
    Ignored,
}

/// Replaces `folded` by what is left of `name` when its case, its spacing and the encoding of its accents are ignored.
fn fold(name: &[u8], case: Case, folded: &mut String) {
    let name = String::from_utf8_lossy(name);
    folded.clear();
    for word in name.split_whitespace() {
        if word.is_ascii() {
            folded.push_str(word)
        } else {
            folded.extend(word.nfc())
        }
        folded.push(' ');
    }
    match case {
        Case::Ignored if folded.is_ascii() => folded.make_ascii_lowercase(),
        // Only upper case turns both `ß` and `ss` into one spelling.
        Case::Ignored => *folded = folded.to_uppercase().to_lowercase(),
        Case::Kept => {}
    }
}

/// Warns, with an example, if two of the first names in `dictionary` seem to be one name.
pub(crate) fn warn_of_double_spellings(storage: &Storage, dictionary: &Dictionary) -> Result<()> {
    let count = dictionary.len().min(COMPARED_NAMES).min(storage.budget.free() / size_of::<u64>() * 7 / 8);
    let Ok(mut hashed) = storage.budget.buffer::<u64>(count, "comparing names") else { return Ok(()) };
    let numbers = || dictionary.numbers().take(count);
    let case = if are_codes(numbers().map(|number| dictionary.key(number))) { Case::Kept } else { Case::Ignored };
    let (hasher, mut folded, mut other) = (foldhash::quality::FixedState::default(), String::new(), String::new());
    for (item, number) in hashed.iter_mut().zip(numbers()) {
        fold(dictionary.key(number), case, &mut folded);
        *item = hasher.hash_one(&folded) << 32 | u64::from(number);
    }
    storage.monitor.check()?;
    hashed.sort_unstable();
    let alike = hashed.windows(2).filter(|pair| pair[0] >> 32 == pair[1] >> 32).filter_map(|pair| {
        let [first, second] = [pair[0], pair[1]].map(|item| dictionary.key(item as u32));
        fold(first, case, &mut folded);
        fold(second, case, &mut other);
        (folded == other).then_some((first.min(second), first.max(second)))
    });
    if let Some((first, second)) = alike.min() {
        storage.monitor.warn(&format!(
            "{} and {} differ only in case, in spacing or in how an accent is encoded, and are two vertices; \
             if they are one, spell them alike in the input",
            quoted(first),
            quoted(second)
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::{Input, Options, Output};

    fn warnings(names: &[String]) -> Vec<String> {
        let options = Options { memory: Some(32 << 20), ..Options::default() };
        let edges = names.windows(2).map(|pair| (&pair[0], &pair[1], 1));
        let report = crate::solve(Input::edges(edges), Output::visit(|_| Ok(())), &options).unwrap();
        assert_eq!(report.vertices, names.len() as u64);
        options.monitor.take_warnings()
    }

    #[test]
    fn two_spellings_stay_apart_with_a_warning() {
        let pairs = [
            ["Harbour", "HARBOUR"],
            ["Caf\u{E9}", "Cafe\u{301}"],
            ["New York", "New\u{A0} York"],
            ["Straße", "STRASSE"],
        ];
        for [first, second] in pairs {
            let found = warnings(&[first, "Mill", second].map(String::from));
            assert!(found.len() == 1 && found[0].contains(first) && found[0].contains(second), "{found:?}");
        }
        assert!(warnings(&["Cafe", "Café", "Mill"].map(String::from)).is_empty());
    }

    #[test]
    fn the_first_hundred_thousand_names_are_compared() {
        let mut names: Vec<_> = (0..99_999).map(|number| format!("site{number}")).collect();
        names.push("Site17".into());
        assert!(warnings(&names)[0].contains("\"Site17\" and \"site17\""));
    }

    #[test]
    fn codes_need_their_case() {
        let mut random = fastrand::Rng::with_seed(1);
        let codes: std::collections::BTreeSet<String> =
            (0..5000).map(|_| (0..3).map(|_| random.alphanumeric()).collect()).collect();
        assert!(warnings(&Vec::from_iter(codes)).is_empty());
        assert!(warnings(&["a", "A", "b"].map(String::from)).is_empty());
    }
}
