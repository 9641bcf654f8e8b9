//! In the texts here, `|` ends a line.

use crate::format::input::Input;
use crate::format::options::{Format, ReadOptions};
use crate::format::read::tests::{assert_read, assert_refused, defaults, read_files, read_text};

const NAMED: &str = "'a' 'b' 2.5|'b' 'c' 1.5";
const NUMBERED: &str = "1 2 5|2 3 1";

fn columns(source: &str, target: &str, weight: &str) -> ReadOptions {
    let column = |name: &str| name.parse().ok().filter(|_| !name.is_empty());
    ReadOptions { source: column(source), target: column(target), weight: column(weight), ..defaults() }
}

#[track_caller]
fn assert_all(edges: &str, texts: &[&str]) {
    assert_read(&defaults(), &texts.iter().map(|&text| (text, edges)).collect::<Vec<_>>());
}

#[test]
fn named_edges_as_tools_save_them() {
    assert_all(
        NAMED,
        &[
            "a b 2.5|b c 1.5",
            "  a \t b  2.5 ||b c 1.5 # a remark|\x1A",
            "a\t\tb\t2.5|b\t\tc\t1.5|",
            "a, b, 2.5|b ,c ,1.5|",
            "a,b,2.5,|b,c,1.5,|",
            "a b 2,5|b c 1,5|",
            "a\tb\t2,5|b\tc\t1,5|",
            "a,b,\"2,5\"|b,c,\"1,5\"|",
            "\u{FEFF}source,target,weight|a,b,2.5|\u{FEFF}b,c,1.5",
            "source,target,weight\ra,b,2.5\r\nb,c,1.5\r",
            "sep=;|from;to;cost|a;b;2,5|b;c;1,5|",
            "Source,Target,Type,Id,Label,timeset,Weight|a,b,Undirected,0,,,2.5|b,c,Undirected,1,,,1.5|",
            "WEIGHT ,Target ,Source |2.5,b,a|1.5,c,b|",
            "Cable lengths,,|,,|source,target,weight|a,b,2.5|,,|b,c,1.5|",
            "Distances from A to B||Exported,2024|from,to,km|a,b,2.5|b,c,1.5|",
            "Distances from here to there|x y km|a b 2.5|b c 1.5|",
            "ends,ends,size|source,target,weight|a,b,2.5|b,c,1.5|",
            ",source,target,weight|0,a,b,2.5|1,b,c,1.5|",
            ",x,y,km|7,a,b,2.5|3,b,c,1.5|",
            ",0,1,2|0,a,b,2.5|1,b,c,1.5|",
            "0,1,2|a,b,2.5|b,c,1.5|",
            "0,a,b,2.5|1,b,c,1.5|",
            "level_0,level_1,0|a,b,2.5|b,c,1.5|",
            ",,,,|,,x,y,km|,,a,b,2.5|,,b,c,1.5|",
            "source target weight|------ ------ ---|a b 2.5|b c 1.5|",
            "protein1 protein2 fusion combined_score|a b 0 2.5|b c 0 1.5|",
            "a\tb\t2.5\t100\t1\t0\t1\t100\t1\t100\t1e-50\t180|b\tc\t1.5\t90\t1\t0\t1\t90\t1\t90\t0.0\t99|",
            "\"\",\"from\",\"to\",\"w\"|\"1\",\"a\",\"b\",2.5|\"2\",\"b\",\"c\",1.5|",
            "\"V1\" \"V2\" \"V3\"|\"1\" \"a\" \"b\" 2.5|\"2\" \"b\" \"c\" 1.5|",
            "#node1\tnode2\tyear\tscore|a\tb\t1999\t2.5|b\tc\t2001\t1.5|",
            "# weight source target|# ----|2.5 a b|1.5 b c|",
            "year,from_city,to_city,length (km)|1999,a,b,2.5|2001,b,c,1.5|",
            "gene_a,gene_b,start,end,weight|a,b,1,2,2.5|b,c,3,4,1.5|",
            "a b {'weight': 2.5}|b c {'kind': 'x, y', 'year': 3, 'weight': np.float64(1.5)}|",
            "a,b,{'year': 1, 'weight': 2.5}|b,c,{'year': 1, 'weight': 1.5}|",
            "a\tb\t2.5\t0\t97/100|b\tc\t1.5\t0\t98/100|",
        ],
    );
}

#[test]
fn numbered_edges_as_tools_save_them() {
    assert_all(
        NUMBERED,
        &[
            "3 2|1 2 5|2 3 1|",
            "3|2|1 2 5|2 3 1|",
            "3|1 2 5|2 3 1|",
            "% sym posweighted|% 2 3 3|1 2\t5\t99|2 3\t1\t99|",
            "1\t2\t5|2 3 1|",
            "1 2 5|#7 8 9|# 7 8 9|%x|2 3 1|",
            "\"1\",\"2\",\"5\"|\"2\",\"3\",\"1\"|",
            "My network,,|1,2,5|2,3,1|",
            "My network|1 2 5|2 3 1|",
            ",Unnamed: 0,x,y,km|0,0,1,2,5|1,1,2,3,1|",
            "...1,x,y,km|1,1,2,5|2,2,3,1|",
            "u v w|1 2 +5|2 3 01|",
            "id,neighbour,weight|1,2,5|2,3,1|",
        ],
    );
    assert_all(
        "1 2 1|2 3 1",
        &[
            "# Nodes: 3 Edges: 2|# FromNodeId\tToNodeId|1\t2|2\t3|",
            "left,other|1,2|2,3|",
            "1 2 {}|2 3 {}|",
            "3 3 2|1 2|2 3|",
        ],
    );
    assert_all("", &["", "# nothing|", "source,target,weight|", "#nothing here at all|", "||"]);
}

#[test]
fn names_are_kept_as_written() {
    assert_read(
        &defaults(),
        &[
            ("007 7 1|+7 -0 2|", "'007' '7' 1|'+7' '-0' 2"),
            ("NA nan 1|null NA 2|", "'NA' 'nan' 1|'null' 'NA' 2"),
            ("c b 1|c a 1|p a 1|", "'c' 'b' 1|'c' 'a' 1|'p' 'a' 1"),
            ("u v|v w|", "'u' 'v' 1|'v' 'w' 1"),
            ("node1 node2|node3 node4|", "'node1' 'node2' 1|'node3' 'node4' 1"),
            ("source target 4|source a 1|", "'source' 'target' 4|'source' 'a' 1"),
            ("source,target|ann,bo|", "'ann' 'bo' 1"),
            ("Route 1,Route 2|Route 2,Route 3|", "'Route 1' 'Route 2' 1|'Route 2' 'Route 3' 1"),
            ("Lee, A\tNew York\t1|", "'Lee, A' 'New York' 1"),
            ("\"Big\" Joe\t5\" nail\t1|", "'\"Big\" Joe' '5\" nail' 1"),
            ("\" a \",\"b\"\"|c\",1|", "' a ' 'b\"\nc' 1"),
            ("a;x,b;y,3|", "'a;x' 'b;y' 3"),
            ("0,0 0,1|0,1 1,1|", "'0,0' '0,1' 1|'0,1' '1,1' 1"),
            ("a b|c,d e|f,g h|", "'a' 'b' 1|'c,d' 'e' 1|'f,g' 'h' 1"),
            ("#go #c 1|a b 2|#not an edge|%x b 3|", "'#go' '#c' 1|'a' 'b' 2|'%x' 'b' 3"),
            ("1,2,1|#REF!,2,3|", "1 2 1|'#REF!' '2' 3"),
            ("#go #c 1|#c #d 2|", "'#go' '#c' 1|'#c' '#d' 2"),
            ("-1 -9223372036854775808 1|", "-1 -9223372036854775808 1"),
            ("18446744073709551615 0 18446744073709551615|", "18446744073709551615 0 18446744073709551615"),
            ("1 2 3|2 3 4|3 4 5|", "1 2 3|2 3 4|3 4 5"),
        ],
    );
    assert_eq!(read_files(&[b"a|b|2.5\nb|c|1.5\n"], &defaults()).unwrap().text, NAMED);
    assert_eq!(read_files(&[b"sp|1|x sp|2|y 3\n"], &defaults()).unwrap().text, "'sp|1|x' 'sp|2|y' 3");
}

#[test]
fn what_could_be_misread_is_refused() {
    for (text, words) in [
        ("1 2 1|2 3 2|4 5 1|1 3 NaN|", &["line 4", "NaN", "--skip-nan"][..]),
        ("1 2 heavy|2 3 2|", &["line 1", "heavy"]),
        ("a b heavy|b c 2|", &["line 1", "heavy"]),
        ("a,b,|c,d,1|", &["line 1", "missing"]),
        ("a b|c d 1|", &["line 1", "missing"]),
        ("1 2 1|2 3|", &["line 2", "missing"]),
        ("1 2 1e999|", &["1e999"]),
        ("a,b,1|a,c,2,5|", &["line 2", "4 fields"]),
        ("a b 1|New York b 2|", &["line 2", "4 fields"]),
        ("source,target|1,2,5|2,3,1|", &["line 2", "3 fields"]),
        ("a,b,1|Total,,1|", &["line 2", "no vertex"]),
        ("a,b,\"1,234\"|", &["1,234"]),
        ("a;b;1.200|b;c;7|", &["line 1", "thousands"]),
        ("\ta\t1.5|\tb\t2|", &["line 1", "no vertex"]),
        ("a;b;2,5|b;c;1.234|", &["line 2", "1.234"]),
        ("source,target|a,b|source,target|", &["line 3", "repeats the header"]),
        ("source,target,year,rank|a,b,1999,2|", &["year", "rank", "--weight"]),
        ("#x\ty\tyear\trank|a\tb\t1999\t2|", &["year", "rank", "--weight"]),
        ("source,target,cost,length|a,b,1,2|", &["cost", "length", "--weight"]),
        ("source,target,km|a,b,5 km|", &["5 km"]),
        ("target,weight|a,2|", &["--source"]),
        ("year,exporter,importer,tons|1999,a,b,2|", &["--source"]),
        ("0,5,6,2|1,6,7,3|2,7,9,1|", &["--source"]),
        ("1 -> 2|2 -> 3|", &["->"]),
        ("source,target,weight|a,b,1|\"c,d,2|e,f,3|", &["line 3", "quote"]),
        ("\"a\"b,c,1|", &["line 1", "quote"]),
        ("a b {'weight': 1}|b c {}|", &["line 2", "missing"]),
        ("3 5|1 2 5|2 3 1|", &["line 1", "5 edges", "has 2"]),
        ("4 3|1 2|2 3|3 4|", &["line 1", "--no-header"]),
        ("1\t2\t|2\t3\t2.25|3\t4\t7|", &["line 1", "missing"]),
        ("3 2|a b|b c|", &["line 1", "--no-header"]),
        ("0,10,20,0.5|1,50,30,1.5|2,60,40,2.5|", &["--source"]),
        ("id,x,y,weight|101,5,6,1|105,6,7,3|", &["--source"]),
        ("year,x,y,weight|1999,5,6,1|2001,8,7,3|", &["--source"]),
        ("r1\t1000\t0\t900\t+\tr2\t1200|", &["--source"]),
        ("1 pp 2|2 pp 3|", &["pp", "--source"]),
        ("qseqid\tsseqid\tpident\tlength\tevalue|q\ts\t98.5\t100\t0.0|", &["pident", "evalue", "--weight"]),
        (&format!("0,1,2|{}", "5,6,0.5|".repeat(8)), &["pandas", "--header"]),
        ("(1, 2)|(2, 3)|", &["tuple"]),
        (">a|ACGT|", &["sequences"]),
        ("% bip unweighted|1 1|", &["bipartite"]),
        ("SECTION Graph|Nodes 2|E 1 2 5|", &["SteinLib"]),
        ("graph [|node [|", &["GML"]),
    ] {
        let result = read_text(text, &defaults());
        assert!(result.is_err(), "{text:?} gave {result:?}");
        assert_refused(result, words);
    }
}

#[test]
fn rows_beyond_the_sample_are_held_to_its_layout() {
    let late = |first: &str, last: &str| read_text(&(first.repeat(300) + last + "|# padding|"), &defaults());
    assert_refused(late("1 2|", "2 3 4"), &["line 301", "3 fields"]);
    assert_refused(late("a b {}|", "a b {'weight': 2}"), &["line 301", "has a weight"]);
    assert_refused(late("a;b;2,5|", "a;b;1.234"), &["line 301", "1.234"]);
    assert_refused(late("a;b;2|", "a;b;2,5|a;b;1.234"), &["point", "comma"]);
    assert_eq!(late("a;b;2|", "a;b;2,5").unwrap().edges[300].2, 2.5);
    assert_eq!(late("1 2 2|", "1 2 0.5").unwrap().edges[300].2, 0.5);
    let named = late("1\t2\t2|", "New York\t2\t1").unwrap();
    assert_eq!(named.edges[300].0, "New York");
    assert!(named.warnings[0].contains("line 301"));
}

#[test]
fn ids_at_the_ends_of_64_bits_are_read_as_written_after_ids_of_any_kind() {
    let around = |middle: i128| (-2..=2).map(move |step| (middle + step).to_string());
    let edges = [0, 1 << 63, -1 << 63, 1 << 64, 10i128.pow(19), 10i128.pow(20), 3 << 64].into_iter().flat_map(around);
    for id in edges.chain(["-0", "-01", "--1", "-", "00", &"0".repeat(30)].map(String::from)) {
        for (first, end) in ["1", "-1", "18446744073709551000"].iter().flat_map(|id| [(id, "|"), (id, ",x|")]) {
            let rows = format!("{first},2,3{end}").repeat(300);
            let text = format!("source,target,weight{end}{rows}{id},2,3{end}2,{id},3{end}{rows}");
            let edges = read_text(&text, &defaults()).unwrap().edges;
            assert_eq!([&edges[300].0, &edges[301].1, &edges[302].0], [&id, &id, *first]);
        }
    }
}

#[test]
fn options_settle_what_is_unclear() {
    assert_read(&columns("", "", "Rank"), &[("source,target,year,rank|a,b,1999,2.5|b,c,2001,1.5|", NAMED)]);
    assert_read(&columns("y", "x", ""), &[("x,km,y|b,2.5,a|c,1.5,b|", NAMED)]);
    assert_read(&columns("2", "3", "1"), &[("5 1 2|1 2 3|", NUMBERED)]);
    assert_read(&columns("", "", "1"), &[("5 1 2|1 2 3|", NUMBERED)]);
    assert_read(&columns("", "", "km"), &[("1 2 {'km': 5, 'h': 0}|2 3 {'km': 1, 'h': 0}|", NUMBERED)]);
    assert_read(&ReadOptions { unweighted: true, ..defaults() }, &[("1 2 x|2 3 NaN|", "1 2 1|2 3 1")]);
    assert_read(
        &ReadOptions { header: Some(true), ..defaults() },
        &[("7 8 9|1 2 5|2 3 1|", NUMBERED), ("3 2|1 2|2 3|", "1 2 1|2 3 1")],
    );
    assert_read(&ReadOptions { header: Some(false), ..defaults() }, &[("from to|", "'from' 'to' 1")]);
    assert_read(&ReadOptions { delimiter: Some(':'), ..defaults() }, &[("1:2:5|2:3:1|", NUMBERED)]);
    assert_read(&ReadOptions { format: Format::Edges, ..defaults() }, &[("0 1 2|1 0 3|2 3 0|", "0 1 2|1 0 3|2 3 0")]);
    assert_refused(read_text("from,to,cost|a,b,1|", &columns("", "", "price")), &["price", "\"cost\""]);
    assert_refused(read_text("1 2 3|", &columns("", "", "4")), &["3 columns"]);
    let counted = ReadOptions { vertex_count: Some(3), ..defaults() };
    assert_eq!(read_text("0 2 1|", &counted).unwrap().reading.declared, Some(0..3));
    assert_refused(read_text("0 2 1|0 3 1|# padding|", &counted), &["line 2", "\"3\""]);
    let skipped = read_text("1,2,NA|2,3,1|4,5,|", &ReadOptions { skip_nan: true, ..defaults() }).unwrap();
    assert_eq!(
        (skipped.text.as_str(), skipped.lone.join(" "), skipped.reading.skipped),
        ("2 3 1", "1 2 4 5".into(), 2)
    );
}

#[test]
fn encodings_never_merge_names() {
    let text = "Zürich,Zärich,1\r\n";
    let edge = "'Zürich' 'Zärich' 1";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let western = b"Z\xFCrich,Z\xE4rich,1\n";
    for bytes in [&utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes), &utf16(text, u16::to_le_bytes), &western[..]] {
        assert_eq!(read_files(&[bytes], &defaults()).unwrap().text, edge);
    }
    let ascii = "a,b,1\n".repeat(60_000);
    let late = read_files(&[&[ascii.as_bytes(), western].concat()], &defaults()).unwrap();
    assert!(late.text.ends_with(edge) && late.reading.descriptions[0].ends_with("windows-1252"));
    assert!(late.warnings[0].contains("line 60001"));
    for (first, last) in [(text.as_bytes(), &western[..]), (western, text.as_bytes())] {
        assert_refused(
            read_files(&[&[first, ascii.as_bytes(), last].concat()], &defaults()),
            &["line 60002", "--encoding"],
        );
    }
    assert_refused(read_files(&[&[ascii.as_bytes(), b"a,b\0,1\n"].concat()], &defaults()), &["line 60001", "NUL"]);
    assert_refused(read_files(&[b"Zo\xEB M\xC3\xBCller,b,1\n"], &defaults()), &["partly UTF-8"]);
    let cyrillic = b"\xCE\xEC\xF1\xEA,b,1\n";
    assert_refused(read_files(&[cyrillic], &defaults()), &["--encoding"]);
    let with_format = ReadOptions { encoding: Some("cp1251".into()), ..defaults() };
    assert_eq!(read_files(&[cyrillic], &with_format).unwrap().text, "'Омск' 'b' 1");
    let cut = utf16("\u{FEFF}a,b,1\nb,c,12", u16::to_le_bytes);
    assert_refused(read_files(&[&cut[..cut.len() - 1]], &defaults()), &["line 2", "UTF-16LE"]);
}

#[test]
fn parts_go_on_under_the_header_of_the_first() {
    let found = read_files(&[b"cost,from,to\n5,1,2\n", b"1,2,3\n"], &defaults()).unwrap();
    assert_eq!(found.text, NUMBERED);
    let description = "edge list, comma-separated, header; source \"from\", target \"to\", weight \"cost\"";
    assert_eq!(found.reading.descriptions[0], description);
}

#[test]
fn doubts_are_warned_of() {
    for (text, word) in [
        ("a b 1|#c d 2|", "an edge"),
        ("a b|#c d|", "a comment"),
        ("# Nodes: 3 Edges: 5|1 2|", "cut off"),
        ("1.0 2 3|", "1.0"),
        ("1e+20 2 3|", "1e+20"),
        ("1 2 3|2 x 4|", "line 2"),
        ("person,friend|ann,bo|", "--header"),
        ("a;b;1.234|", "thousands"),
    ] {
        let warnings = read_text(text, &defaults()).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(word), "{text}: {warnings:?}");
    }
    assert!(read_text("# from to cost|1 2 3|#2 3 4|", &defaults()).unwrap().warnings.is_empty());
}

#[test]
fn a_usual_header_fixes_the_delimiter_when_names_hold_spaces_and_numbers() {
    let text = "source,target,weight|Flat 2 14 B,x,1|Flat 3 15 C,y,2";
    assert_read(&defaults(), &[(text, "'Flat 2 14 B' 'x' 1|'Flat 3 15 C' 'y' 2")]);
}

#[test]
fn names_between_tabs_keep_their_spaces_and_commas() {
    assert_read(
        &defaults(),
        &[
            ("Lee,\tKim,\t1|Kim,\tOh,\t2|", "'Lee,' 'Kim,' 1|'Kim,' 'Oh,' 2"),
            ("Lee, J\tRoom, 12|Kim, A\tRoom, 7|", "'Lee, J' 'Room, 12' 1|'Kim, A' 'Room, 7' 1"),
            ("1 2\t3\t5|7\t3\t6|", "'1 2' '3' 5|'7' '3' 6"),
            ("1,\t2,\t5|2,\t3,\t1|", NUMBERED),
            ("a b\t2.5|b c\t1.5|", NAMED),
        ],
    );
    let text = "Boston\tRoute 66|Denver\tRoute 6|";
    assert_refused(read_text(text, &defaults()), &["line 1", "--delimiter tab"]);
    let with = |delimiter| ReadOptions { delimiter: Some(delimiter), ..defaults() };
    assert_read(&with('\t'), &[(text, "'Boston' 'Route 66' 1|'Denver' 'Route 6' 1")]);
    assert_read(&with(','), &[("a,\tb,\t2.5|b,\tc,\t1.5|", NAMED)]);
}

#[test]
fn a_title_above_names_is_never_an_edge_in_silence() {
    let edges = "'ann' 'bo' 1|'bo' 'cy' 1";
    for text in ["My network|ann bo|bo cy|", "close friends||ann bo|bo cy|", "Person\tFriend|ann\tbo|bo\tcy|"] {
        assert_refused(read_text(text, &defaults()), &["line 1", "--header", "--no-header"]);
        assert_read(&ReadOptions { header: Some(true), ..defaults() }, &[(text, edges)]);
        assert_eq!(read_text(text, &ReadOptions { header: Some(false), ..defaults() }).unwrap().edges.len(), 3);
    }
    assert_read(&defaults(), &[("Friends of Ann|ann,bo|bo,cy|", edges), ("Friends of Ann|ann\tbo|bo\tcy|", edges)]);
}

#[test]
fn what_spanwood_writes_reads_back() {
    const PIECES: [&str; 40] = [
        "a",
        "Bo",
        " ",
        ",",
        ";",
        "|",
        "\"",
        "'",
        "#",
        "%",
        "1",
        "2",
        "0",
        "-",
        ".5",
        "source",
        "target",
        "weight",
        "p",
        "c",
        "sp",
        "é",
        "{",
        "}",
        ":",
        "*Vertices",
        "<graphml>",
        "<?xml",
        "[",
        "(",
        ")",
        "NA",
        "sep=",
        "EdgeArray",
        "%%MatrixMarket",
        "->",
        "\\",
        "graph",
        ">",
        "{\"a\":",
    ];
    let folder = tempfile::tempdir().unwrap();
    let mut wrong = Vec::new();
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(seed);
        // Names that share a beginning or an ending are the ones that look like another layout.
        let mut pieces =
            |most| (0..random.usize(..=most)).map(|_| PIECES[random.usize(..PIECES.len())]).collect::<String>();
        let (prefix, suffix) = (pieces(1), pieces(2));
        let names: Vec<_> =
            (0..5).map(|_| format!("{prefix}{}{suffix}", pieces(2))).filter(|name| !name.is_empty()).collect();
        let edges: Vec<_> = names.windows(2).zip(1..).map(|(pair, weight)| (&pair[0], &pair[1], weight)).collect();
        let path = folder.path().join(["graph.tsv", "graph.csv", "graph"][seed as usize % 3]);
        let options = crate::Options { memory: Some(16 << 20), threads: Some(1), ..Default::default() };
        crate::convert(Input::slice(&edges), crate::Output::file(&path), &options).unwrap();
        let mut found = Vec::new();
        let visit = crate::Output::visit(|edge| {
            found.push(format!("{}/{}/{}", edge.source, edge.target, edge.weight));
            Ok(())
        });
        let outcome = crate::convert(Input::files([&path]), visit, &options);
        if !found.iter().cloned().eq(edges.iter().map(|(source, target, weight)| format!("{source}/{target}/{weight}")))
        {
            wrong.push((std::fs::read_to_string(&path).unwrap(), outcome.err()));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
