//! Reading a file in ranges of bytes.

use serde_json::{Value, json};

use super::{Order, SETTINGS, read_files_with};
use crate::error::Result;
use crate::format::ReadOptions;
use crate::format::parse::text;
use crate::format::part::Part;
use crate::storage::Storage;

/// The edges of the range that `bytes` describes, and the findings of its read.
fn range(file: &[u8], bytes: Value, storage: &Storage) -> (Result<String>, Value) {
    let spec = json!({ "extent": { "bytes": bytes } });
    let part = Part::from_json(&spec.to_string()).unwrap();
    let options = ReadOptions { part: Some(part.clone()), ..ReadOptions::default() };
    let text = read_files_with(&[file], &options, storage, Order::Input).map(|found| found.text.replace('\'', ""));
    (text, serde_json::from_str(&part.findings()).unwrap())
}

#[test]
fn ranges_share_out_the_rows_wherever_they_are_cut() {
    let (mut random, mut guesses, mut wrong) = (fastrand::Rng::with_seed(7), 0, 0);
    for round in 0..60 {
        let (memory, threads) = SETTINGS[1 + round % 4];
        let storage = &Storage::for_tests(memory, threads);
        let (mut file, rows) = ("from,to,weight,note\n".to_owned(), random.u64(1..400));
        for row in 0..rows {
            let notes = ["", "x", "\"a\nb\"", "\"\r\n1,2,3,\"\"\n\"", "\"\n4,5,6,\n\""];
            let (note, end) = (notes[random.usize(..2 + round % 4)], ["\n", "\r\n", "\r"][random.usize(..3)]);
            file += &format!("{row},{},{},{note}{end}", random.u8(..), random.u8(..));
        }
        let file = if random.bool() { file.trim_end() } else { &file }.as_bytes();
        let whole = read_files_with(&[file], &ReadOptions::default(), storage, Order::Input).unwrap().text;

        let mut cuts: Vec<_> = (0..6).map(|_| random.u64(..file.len() as u64)).collect();
        cuts.extend([0, cuts[0] + 1, file.len() as u64]);
        cuts.sort_unstable();
        let (mut texts, mut offset, mut lines) = (Vec::new(), None, 1);
        for ends in cuts.windows(2) {
            let (mut text, mut found) =
                range(file, json!({ "start": ends[0], "end": ends[1], "exact": false }), storage);
            guesses += 1;
            if let Some(offset) = offset.filter(|&offset| found["start"] != offset) {
                wrong += 1;
                (text, found) = range(file, json!({ "start": offset, "end": ends[1], "exact": true }), storage);
            }
            texts.extend(Some(text.unwrap()).filter(|text| !text.is_empty()));
            offset = found["ending"]["offset"].as_u64();
            lines += found["ending"]["lines"].as_u64().unwrap();
        }
        assert_eq!(texts.join("|"), whole);
        assert_eq!((offset, lines), (Some(file.len() as u64), text::count_lines(file)));
    }
    assert!(wrong > 0 && wrong < guesses / 5, "{wrong} of {guesses}");
}
