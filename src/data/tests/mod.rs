//! Whole files in, series out.

mod broods;
mod doubts;
mod others;

use super::{Broods, DataKeys};
use crate::findings::Findings;
use crate::keys::{Checked, from_text};

/// What a reader makes of these bytes under these keys.
fn with_file<T>(bytes: impl AsRef<[u8]>, keys: &str, reader: impl Fn(&DataKeys) -> Checked<T>) -> Checked<T> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let keys = from_text(&format!("file = ''\n{keys}")).unwrap();
    reader(&DataKeys { file: file.path().to_string_lossy().into(), ..keys })
}

fn read(bytes: impl AsRef<[u8]>, keys: &str) -> Checked<Broods> {
    with_file(bytes, keys, Broods::read)
}

fn says(findings: &Findings, words: &str) -> bool {
    findings.notes.iter().any(|(_, note)| note.contains(words))
}

fn refusal(text: &str) -> String {
    read(text, "").unwrap_err().to_string()
}

#[test]
fn every_way_of_saving_one_table_reads_the_same() {
    let plain = "year,spawners,recruits\n1990,1200.5,2400\n1991,800,1234567\n1992,950,1900\n";
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let variants: Vec<Vec<u8>> = vec![
        plain.into(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        plain.replace('\n', "\r").into(),
        wide(&format!("\u{feff}{}", plain.replace(',', "\t")), u16::to_le_bytes),
        wide(plain, u16::to_be_bytes),
        b"Rivi\xe8re Sainte-H\xe9l\xe8ne;;\nYear;Spawners;Recruits\n1990;1.200,5;2.400\n1991;800;1.234.567\n1992;950;1.900\n".into(),
        "sep=;\nYEAR;SPAWNERS;RECRUITS\n1990;1 200,5;2 400\n1991;800;1 234 567\n1992;950;1 900".into(),
        "Brood Year   Escapement  Total Return\n1990  1,200.5  2,400\n1991   800  1,234,567\n1992  950  1,900\n".into(),
        "Year\tSpawners   Recruits\n1990\t1200.5\t2400\n1991\t800\t1234567\n1992\t950\t1900\n".into(),
        "\"year\" \"S\" \"R\"\n\"1\" 1990 1200.5 2400\n\"2\" 1991 800 1234567\n\"3\" 1992 950 1900\n".into(),
        "Table 3. Year, spawners and recruits\n# a comment\nV1,V2,V3\nyear, Escapement (fish), recruits_n\n,fish,fish\n,-,-\n1992, 950, \"1,900\"\n\n\
         1990,\" 1,200.5 \",2400\n1991,800,1234567\n1993,700,#N/A\n1994, -  ,5\nMean,912,1\nSource: simulated, 2020\n"
            .into(),
    ];
    for bytes in variants {
        let text = String::from_utf8_lossy(&bytes).into_owned();
        let broods = read(bytes, "").unwrap_or_else(|invalid| panic!("{text}: {invalid}"));
        assert_eq!(
            (broods.years, broods.spawners, broods.recruits),
            (vec![1990, 1991, 1992], vec![1200.5, 800.0, 950.0], vec![2400.0, 1_234_567.0, 1900.0]),
            "{text}"
        );
    }
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    let thousands = "year;spawners;recruits\n1990;1,234;2,400\n1991;800;1,900\n";
    assert!(refusal(thousands).contains("`decimal = \".\"`"));
    assert_eq!(read(thousands, "decimal = ','").unwrap().spawners, [1.234, 800.0]);
    let stocks = "River,year,S,R\nA,1990,1,2\nA,1991,2,3\nB,1990,3,4\nB,1991,4,5\n";
    assert!(refusal(stocks).contains("where = { River = \"A\" }"));
    assert_eq!(read(stocks, "where = { river = 'b' }").unwrap().recruits, [4.0, 5.0]);
    assert!(refusal("year,spawners,escapement,recruits\n1990,1,2,3\n1991,1,2,3\n").contains("columns = { spawners"));
    assert!(refusal("year,esc,run\n1990,1,2\n1991,1,2\n").contains("return_age"));
}

#[test]
fn a_bad_cell_is_named_by_its_line() {
    for (row, words) in [
        ("1991,1,200,2,400", "5 cells"),
        ("1991,ten,2", "`ten`"),
        ("1991,-999,2", "negative"),
        ("199l,1,2", "not a year"),
        ("1990,3,4", "also on line 2"),
    ] {
        let message = refusal(&format!("year,S,R\n1990,1,2\n\n{row}\n1992,5,6\n"));
        assert!(message.contains(":4: ") && message.contains(words), "{message}");
    }
}

#[test]
fn a_brood_table_is_summed_and_unfinished_broods_are_named() {
    let broods = read("Brood Year,Escapement,1.2,1.3,2.3\n2000,10,5,20,1\n2001,11,6,,2\n2002,12,7,22,3\n2003,13,8,23,\n2004,14,9,NA,NA\n", "").unwrap();
    assert_eq!(broods.recruits, [26.0, 8.0, 32.0]);
    assert!(broods.findings.notes.iter().any(|(_, note)| note.contains("not all returned: 2003, 2004")));
    let stated =
        read("Year,Escapement,Return,Age 4,Age 5\n2000,10,25,5,20\n2001,11,27,6,21\n2002,12,7,7,\n", "").unwrap();
    assert_eq!(stated.years, [2000, 2001]);
}

#[test]
fn a_run_table_is_turned_into_broods() {
    let text = "year,Esc,Run,Age 1,Age 2\n2000,10,100,50,50\n2001,11,200,25,75\n2002,12,300,10,90\n2003,13,400,40,60\n";
    assert_eq!(read(text, "").unwrap().recruits, [50.0 + 270.0, 30.0 + 240.0]);
    assert_eq!(read(text, "years = [2001, 2001]").unwrap().recruits, [270.0]);
    assert_eq!(read(text, "return_age = 2\nscale = 0.5").unwrap().recruits, [150.0, 200.0]);
}

#[test]
fn a_workbook_gives_true_numbers_from_the_chosen_sheet() {
    let book = include_bytes!("../../../tests/data/simulated-broods.xlsx");
    assert!(read(book, "").unwrap_err().to_string().contains("`sheet = \"North\"`"));
    let broods = read(book, "sheet = 'north'").unwrap();
    assert_eq!((broods.years, broods.spawners), (vec![1990, 1992], vec![1.234, 0.95]));
}

#[test]
fn a_workbook_is_read_past_hidden_sheets_merged_cells_and_a_far_cell() {
    let book = include_bytes!("../../../tests/data/simulated-layout.xlsx");
    let broods = read(book, "where.River = 'North'").unwrap();
    assert_eq!(broods.recruits, [30.0, 33.0, 36.0, 39.0]);
    assert!(says(&broods.findings, "Hidden sheets") && says(&broods.findings, "merged"));
    assert!(says(&read(book, "sheet = 1").unwrap().findings, "`Old` of"));
}

#[test]
fn parquet_is_read_in_each_common_compression() {
    // Its columns are an integer under snappy, a decimal under gzip, a float with a null under zstd, text and a list.
    let bytes = include_bytes!("../../../tests/data/simulated-broods.parquet");
    let broods = read(bytes, "where.stock = 'North'").unwrap();
    assert_eq!((broods.years, broods.spawners, broods.recruits), (vec![1990, 1992], vec![1.234, 0.95], vec![2.4, 1.9]));
    assert!(read(&bytes[..bytes.len() - 20], "").unwrap_err().to_string().contains("save it as CSV"));
}

#[test]
fn an_r_file_is_refused_with_the_line_that_converts_it() {
    let folder = tempfile::tempdir().unwrap();
    for (name, line) in
        [("a.rds", "write.csv(as.data.frame(readRDS(\"a.rds\")), \"a.csv\""), ("a.RData", "load(\"a.RData\")")]
    {
        let keys = DataKeys { file: folder.path().join(name).to_string_lossy().into(), ..DataKeys::default() };
        std::fs::write(&keys.file, b"\x1f\x8b\x08\0").unwrap();
        assert!(Broods::read(&keys).unwrap_err().to_string().contains(line));
    }
}
