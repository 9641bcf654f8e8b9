use crate::format::read::tests::{Order, SETTINGS, assert_read, assert_refused, defaults, read_files_with, read_text};
use crate::format::{Column, ReadOptions};
use crate::storage::Storage;

fn named(name: &str) -> Option<Column> {
    Some(Column::Name(name.to_owned()))
}

#[test]
fn objects_and_arrays_are_rows() {
    assert_read(
        &defaults(),
        &[
            (r#"{"source":1,"target":2,"weight":0.1}|{"weight":3,"target":4,"source":2}"#, "1 2 0.1|2 4 3.0"),
            (r#"{ "from": "a\"\u00e9", "\u0074o": "\ud83c\udf33", "note": "x", "x": null }||"#, "'a\"é' '🌳' 1"),
            (
                r#"{"u":18446744073709551615,"v":9007199254740993,"w":9007199254740993}"#,
                "18446744073709551615 9007199254740993 9007199254740993",
            ),
            (
                r#"{"u":"NaN","v":"a\\","w":-Infinity,"x":"Infinity"}|{"u":"I","v":"N","w":Infinity}"#,
                "'NaN' 'a\\' -inf|'I' 'N' inf",
            ),
            (
                r#"{"start":{"id":"1"},"end":{"id":"2"},"p":{"km":4}}|{"end":{"id":"3"},"start":{"id":"2"},"p":{"km":5}}"#,
                "1 2 4|2 3 5",
            ),
            (r#"{"source":1,"target":2,"weight":"7","tags":[1,{"weight":2}]}"#, "1 2 7"),
            ("[1,2,5]|[2, 3, 6]", "1 2 5|2 3 6"),
            (r#"["a","b"]|["b","c"]"#, "'a' 'b' 1|'b' 'c' 1"),
            (r#"["weight","source","target"]|[5,1,2]"#, "1 2 5"),
            (r#"[0,1,{"weight":4,"year":1990}]|[1,2,{"year":1991,"weight":5}]"#, "0 1 4|1 2 5"),
            ("[a] [b] 3|", "'[a]' '[b]' 3"),
        ],
    );
}

#[test]
fn faults_are_named() {
    let good = r#"{"u":1,"v":2,"w":3}|"#;
    for (bad, words) in [
        (r#"{"u":1,"v":2,"w":NaN}"#, &["line 2", "--skip-nan"][..]),
        (r#"{"u":1,"v":2}"#, &["line 2", "missing"]),
        (r#"{"u":1,"w":2}"#, &["line 2", "no vertex"]),
        (r#"{"u":1,"v":2,"w":true}"#, &["line 2", "\"true\" is not a number"]),
        (r#"{"u":1,"v":2,"w":{"a":"b"}}"#, &["line 2", "objects"]),
        (r#"{"u":1,"v":2,"w":3,"w":4}"#, &["line 2", "twice"]),
        (r#"{"u":"\ud83c","v":2,"w":3}"#, &["line 2", "half a character"]),
        (r#"{"u":1,"v":2,"w":3"#, &["line 2", "cut off"]),
        (r#"{"u":1,"v":2,"w":3}{"u":1,"v":2,"w":3}"#, &["line 2", "trailing"]),
        ("[1,2,3]", &["line 2", "arrays"]),
    ] {
        assert_refused(read_text(&format!("{good}{bad}"), &defaults()), words);
    }
    assert_refused(read_text(&format!("// edges|{good}"), &defaults()), &["line 1", "not one JSON object"]);
}

#[test]
fn a_whole_document_is_refused() {
    let long = format!("[{}[1,2,3]]", "[1,2,3],".repeat(40_000));
    for text in [
        r#"[{"source":1,"target":2},{"source":2,"target":3}]"#,
        "[[1,2,3],[2,3,4]]",
        r#"[{"u":1,"v":2},{"u":2,"v":3},{"u":3,"v":4}]"#,
        r#"[|{"source":1,"target":2}|]"#,
        r#"{|"source": 1|}"#,
        r#"{"directed":false,"multigraph":false,"graph":{},"nodes":[{"id":1}],"edges":[]}"#,
        r#"{"source":{"0":1,"1":2},"target":{"0":2,"1":3}}"#,
        r#"{"source":[1,2],"target":[2,3]}"#,
        &long,
    ] {
        assert_refused(read_text(text, &defaults()), &["one edge a line", "jq -c"]);
    }
}

#[test]
fn a_key_below_the_sample_is_not_lost() {
    let text = r#"{"u":1,"v":2}|"#.repeat(200) + r#"{"u":2,"v":3,"km":7,"note":"x"}"#;
    assert_refused(read_text(&text, &defaults()), &["line 201", "\"km\"", "--weight"]);
    let chosen = |name| ReadOptions { weight: named(name), skip_nan: true, ..defaults() };
    assert_eq!(read_text(&text, &chosen("km")).unwrap().text, "2 3 7");
    assert_refused(read_text(&text, &chosen("mk")), &["no row has the key \"mk\"", "\"u\", \"v\""]);
    assert_eq!(read_text(&text, &ReadOptions { unweighted: true, ..defaults() }).unwrap().edges.len(), 201);
    let weighted = r#"{"u":1,"v":2,"cost":3}|"#.repeat(200);
    assert!(read_text(&(weighted.clone() + r#"{"u":2,"v":3,"cost":1,"year":7}"#), &defaults()).is_ok());
    assert_refused(read_text(&(weighted + r#"{"u":2,"v":3,"cost":1,"weight":7}"#), &defaults()), &["\"weight\""]);
}

#[test]
fn ends_may_first_appear_below_the_sample() {
    let nodes = (0..200).map(|id| format!(r#"{{"type":"node","id":"{id}","properties":{{"name":"n{id}"}}}}|"#));
    let edge = r#"{"id":"0","type":"relationship","properties":{"km":4},"start":{"id":"5"},"end":{"id":"6"}}"#;
    let text = nodes.collect::<String>() + edge;
    assert_refused(read_text(&text, &defaults()), &["--source"]);
    let ends = ReadOptions { source: named("start.id"), target: named("end.id"), ..defaults() };
    assert_refused(read_text(&text, &ends), &["line 201", "properties.km"]);
    let found = read_text(&text, &ReadOptions { weight: named("properties.km"), ..ends }).unwrap();
    assert_eq!(found.text, "5 6 4");
    assert!(found.warnings[0].contains("skipped 200 rows"), "{:?}", found.warnings);
}

#[test]
fn any_chunk_size_and_order_of_keys_gives_the_edges_that_were_written() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (mut text, mut expected) = (String::new(), Vec::new());
        for _ in 0..300 {
            let mut id = || match seed % 2 {
                0 => rng.u64(..).to_string(),
                _ => (0..4).map(|_| rng.choice("a\"\\\né🌳N".chars().collect::<Vec<_>>()).unwrap()).collect(),
            };
            let (source, target) = (id(), id());
            let weight = rng.f64() * 10f64.powi(rng.i32(-300..300));
            let json = |id: &str| if seed % 2 == 0 { id.to_owned() } else { serde_json::to_string(id).unwrap() };
            let mut members = [
                format!("\"src\":{}", json(&source)),
                format!("\"dst\": {}", json(&target)),
                format!("\"w\":{weight:e}"),
            ];
            rng.shuffle(&mut members);
            text += &format!("{{{}}}{}", members.join(","), rng.choice(["\n", "\r\n", "\n\n"]).unwrap());
            expected.push((source, target, weight));
        }
        for (memory, threads) in SETTINGS {
            let found =
                read_files_with(&[text.as_bytes()], &defaults(), &Storage::for_tests(memory, threads), Order::Input);
            assert_eq!(found.unwrap().edges, expected, "seed {seed}, memory {memory}");
        }
    }
}
