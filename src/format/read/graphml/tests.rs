use crate::format::read::tests::{
    Order, SETTINGS, assert_read, assert_refused, defaults, read_files, read_files_with, read_text,
};
use crate::format::{Column, ReadOptions};
use crate::storage::Storage;

const WEIGHT: &str = r#"<key id="d0" for="edge" attr.name="weight" attr.type="double"/>"#;

fn document(keys: &str, graph: &str) -> String {
    format!(
        r#"<?xml version="1.0"?>|<graphml xmlns="x">{keys}<graph edgedefault="directed">|{graph}</graph></graphml>|"#
    )
}

/// An edge from `a` to `b`, with the `values` of some keys.
fn edge(values: &[(&str, &str)]) -> String {
    let data: String = values.iter().map(|(key, value)| format!(r#"<data key="{key}">{value}</data>"#)).collect();
    format!(r#"<edge source="a" target="b">{data}</edge>"#)
}

fn key(name: &str, domain: &str, kind: &str) -> String {
    format!(r#"<key id="{name}" for="{domain}" attr.name="{name}" attr.type="{kind}"/>"#)
}

#[test]
fn the_weight_is_chosen_from_the_attributes() {
    let default = r#"<key id="d0" for="all" attr.name="km" attr.type="int"><default> 7 </default></key>"#;
    let two_types = format!(r#"{WEIGHT}<key id="d1" for="edge" attr.name="weight" attr.type="long"/>"#);
    let cytoscape = key("SUID", "edge", "long") + &key("name", "edge", "string") + &key("x", "all", "double");
    assert_read(
        &defaults(),
        &[
            (&document(WEIGHT, &edge(&[("d0", "|  2.5|")])), "'a' 'b' 2.5"),
            (&document(WEIGHT, &edge(&[("d0", "&#49;<!-- > --><![CDATA[2]]>")])), "'a' 'b' 12"),
            (&document(default, &(edge(&[]) + &edge(&[("d0", "3")]))), "'a' 'b' 7|'a' 'b' 3"),
            (&document(&two_types, &(edge(&[("d0", "0.5")]) + &edge(&[("d1", "3")]))), "'a' 'b' 0.5|'a' 'b' 3.0"),
            (&document(&cytoscape, &edge(&[("SUID", "81"), ("name", "1 (pp) 2")])), "'a' 'b' 1"),
            (&document(&key("km", "edge", "string"), &edge(&[("km", "4")])), "'a' 'b' 4"),
            (&document(&key("weight", "node", "int"), &edge(&[])), "'a' 'b' 1"),
            (&document(&key("toll", "edge", "boolean"), &edge(&[("toll", "0")])), "'a' 'b' 1"),
            (&document("", &edge(&[("cost", "4")])), "'a' 'b' 4"),
            (&document("", r#"<edge id="5" source="1" target="2" weight="6"/>"#), "1 2 6"),
            (&document("", r#"<edge source="a&amp;&#xE9;>" target='1e+05'/>"#), "'a&é>' '1e+05' 1"),
            (&document("", &edge(&[("art", r#"<y:Line><edge source="x" target="y"/></y:Line>"#)])), "'a' 'b' 1"),
        ],
    );
    let keys = key("km", "edge", "int") + &key("year", "edge", "int");
    let text = document(&keys, &(edge(&[("km", "4"), ("year", "1990")]) + &edge(&[("km", "5"), ("year", "2020")])));
    assert_refused(read_text(&text, &defaults()), &["\"km\", \"year\"", "--weight"]);
    let conditions = vec!["year>2000".parse().unwrap()];
    let found = read_text(&text, &ReadOptions { weight: Some(Column::Name("km".into())), conditions, ..defaults() });
    assert_eq!(found.unwrap().text, "'a' 'b' 5");
}

#[test]
fn nodes_are_vertices_at_any_depth() {
    let graph = r#"<node id="n0"><data key="name">Ash</data><graph><node id="n0::n0"/>
        <edge source="n0::n0" target="n1"/></graph></node><node id="n1"/><node id="n2"/>"#;
    let found = read_text(&document(&key("name", "node", "string"), graph), &defaults()).unwrap();
    assert_eq!((found.text.as_str(), found.lone.join(" ").as_str()), ("'n0::n0' 'n1' 1", "n0 n0::n0 n1 n2"));
    assert!(found.warnings[0].contains("such as \"n0\", and not their \"name\", such as \"Ash\""));
}

#[test]
fn faults_are_named() {
    let whole = document(WEIGHT, &edge(&[("d0", "1")]));
    let entity = r#"<!DOCTYPE graphml [<!ENTITY a "5">]><graphml/>"#.to_owned();
    for (text, words) in [
        (document(WEIGHT, &edge(&[])), &["line 3", "--skip-nan"][..]),
        (document(WEIGHT, &edge(&[("d0", "x")])), &["line 3", "\"x\" is not a number"]),
        (document(WEIGHT, &edge(&[("d0", "1"), ("d0", "2")])), &["two values"]),
        (document(WEIGHT, &edge(&[("d0", "&a;")])), &["entity \"a\""]),
        (document(&key("km", "all", "int"), &(edge(&[]) + &edge(&[("km", "2")]))), &["\"km\" could be the weight"]),
        (document("", &(edge(&[]) + &edge(&[("km", "2")]))), &["\"km\" could be the weight"]),
        (document("", r#"<edge source="&a;" target="b"/>"#), &["not well formed"]),
        (document("", r#"<edge source="a"/>"#), &["no valid target"]),
        (document("", "<hyperedge/>"), &["hyperedges"]),
        (document("", "</graph><graph>"), &["second graph"]),
        (document("", "<node id='a'></edge>"), &["</edge>"]),
        (document("", &"<a>".repeat(5000)), &["too deeply"]),
        (document("", &format!("<node id='{}'/>", "a".repeat(200_000))), &["line 3", "128.0 KiB"]),
        (document(WEIGHT, &edge(&[("d0", &"1".repeat(200_000))])), &["very long text"]),
        (whole.repeat(2), &["more follows"]),
        (whole.replace("</graphml>", ""), &["cut off"]),
        (entity, &["DOCTYPE"]),
    ] {
        assert_refused(read_text(&text, &defaults()), words);
    }
}

#[test]
fn long_text_that_is_not_needed_is_passed_over() {
    let picture = format!("<data key='p'>{}</data>", "QUJD|".repeat(80_000));
    let text = document(WEIGHT, &(picture + &edge(&[("note", &"x".repeat(300_000)), ("d0", "2")])));
    assert_eq!(read_text(&text, &defaults()).unwrap().text, "'a' 'b' 2");
    assert_refused(read_text(&text.replace(">2<", ">x<"), &defaults()), &["line 80003"]);
}

#[test]
fn faulty_text_has_the_same_outcome_wherever_a_chunk_ends() {
    let outcomes = |graph: String| {
        let read = |padding: usize| {
            let text = document(WEIGHT, &(" ".repeat(padding) + &graph));
            let found = read_files_with(&[text.as_bytes()], &defaults(), &Storage::for_tests(4 << 10, 1), Order::Input);
            found.map(|found| found.text).ok()
        };
        let mut outcomes: Vec<_> = (0..600).step_by(20).map(read).collect();
        outcomes.dedup();
        outcomes
    };
    let gap = " ".repeat(40);
    let ignored = format!("<desc>R&D >{gap}; Q&A</desc>{}", edge(&[("d0", "2")]));
    assert_eq!(outcomes(ignored), [Some("'a' 'b' 2".to_owned())]);
    assert_eq!(outcomes(edge(&[("d0", "2"), ("note", &format!("R&D >{gap};"))])), [None]);
    assert_eq!(outcomes(edge(&[("d0", &format!("\u{FEFF}2{gap}"))])), [None]);
    assert_refused(read_text(&document(WEIGHT, &edge(&[("d0", "1&2")])), &defaults()), &["line 3", "&amp;"]);
}

#[test]
fn latin_1_is_read() {
    let text = b"<?xml version='1.0' encoding='ISO-8859-1'?><graphml><graph><edge source='\xE9' target='b'/></graph></graphml>";
    assert_eq!(read_files(&[text], &defaults()).unwrap().text, "'é' 'b' 1");
}

#[test]
fn any_chunk_size_gives_the_edges_that_were_written() {
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (mut graph, mut expected) = (String::new(), Vec::new());
        for _ in 0..400 {
            let mut id = || (0..4).map(|_| rng.choice(['a', '>', '&', 'é', '🌳', '\'']).unwrap()).collect::<String>();
            let (source, target, weight) = (id(), id(), rng.f64());
            let [from, to] = [&source, &target].map(|id| id.replace('&', "&amp;"));
            let other = rng
                .choice([
                    "",
                    "\r\n",
                    "<!-- <edge source='x' target='y'/> -->",
                    "<?p <a> ?>",
                    "<desc><![CDATA[<a>]]>&lt;</desc>",
                ])
                .unwrap();
            graph +=
                &format!(r#"{other}<edge source="{from}" target="{to}">{other}<data key="d0">{weight}</data></edge>"#);
            expected.push((source, target, weight));
        }
        let text = document(WEIGHT, &graph).replace('|', "");
        for (memory, threads) in SETTINGS {
            let found =
                read_files_with(&[text.as_bytes()], &defaults(), &Storage::for_tests(memory, threads), Order::Input);
            assert_eq!(found.unwrap().edges, expected, "seed {seed}, memory {memory}");
        }
    }
}
