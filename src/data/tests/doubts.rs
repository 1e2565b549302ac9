//! Tables that could be taken for something else. All data are simulated.

use super::{read, refusal, says, with_file};
use crate::data::date::Date;
use crate::data::{CatchIndex, RunTiming, Samples, Schedules};
use crate::findings::{Findings, NoteKind};
use crate::keys::Checked;

fn table(header: &str, rows: u32, row: impl Fn(u32) -> String) -> String {
    format!("{header}\n") + &(0..rows).map(|at| row(at) + "\n").collect::<String>()
}

fn warnings(findings: &Findings) -> String {
    findings.notes.iter().filter(|(kind, _)| *kind == NoteKind::Warning).map(|(_, note)| note.as_str()).collect()
}

/// The first key that a message quotes.
fn mend(message: &str) -> &str {
    message.split('`').skip(1).step_by(2).find(|quoted| quoted.contains(" = ")).expect(message)
}

const PAIRS: &str = "2000,10,50\n2001,11,51\n2002,12,52\n2003,13,53\n";

#[test]
fn units_are_found_above_the_names_and_time_is_none() {
    for (header, has_clash) in [
        ("Year,S_t,R", false),
        ("Year,S(t),R", false),
        ("Year,Spawners_t,Recruits_t+4", false),
        ("Year,Spawners,R_t+3", false),
        ("Year,S (t),R", true),
        ("Year,Spawners_t,Recruits", true),
        ("Year,SSB_t,R_t+1", true),
        (",Tonnes,Thousands\nYear,Spawners,Recruits", true),
        ("Unit,t,1000\nYear,Spawners,Recruits", true),
        (",Thousands,Thousands\nYear,Spawners,Recruits", false),
        ("Year,SpBio,R", true),
        ("Year,TSB,R", true),
        ("Year,spawn_bio,R", true),
    ] {
        let broods = read(format!("{header}\n{PAIRS}"), "columns = { spawners = 2, recruits = 3 }").unwrap();
        assert_eq!((broods.unit_clash.is_some(), broods.recruits.len()), (has_clash, 4), "{header}");
    }
}

#[test]
fn a_header_that_cannot_settle_the_lag_is_warned_of() {
    for (header, first, is_sure) in [
        ("Spawners,Recruits (age 2+)", 50.0, false),
        ("Spawners,Rec(2)", 50.0, false),
        ("Spawners,Recruits (2-year-olds)", 52.0, false),
        ("SSB,Rec(2)", 52.0, false),
        ("SSB,R(age 2)", 52.0, true),
        ("Spawners,R_t+2", 50.0, true),
    ] {
        let text = format!("Year,{header}\n{PAIRS}");
        let broods = read(&text, "").unwrap();
        assert_eq!(broods.recruits[0], first, "{header}");
        assert_eq!(warnings(&broods.findings).contains("`recruit_lag = 2`"), !is_sure, "{header}");
        assert_eq!(read(&text, "recruit_lag = 2").unwrap().recruits, [52.0, 53.0], "{header}");
    }
    let aged = format!("Year,S,R,AgeRec\n{}", PAIRS.replace('\n', ",2\n"));
    assert_eq!(read(aged, "").unwrap().recruits, [52.0, 53.0]);
}

#[test]
fn the_mend_for_ages_sums_the_returns() {
    let rows = "2000,10,1,2,5,20\n2001,11,2,3,6,21\n";
    let headed = format!(",,Escapement by age,,Return by age,\nBrood Year,Spawners,3,4,3,4\n{rows}");
    let bare = format!("Brood Year,Spawners,3,4,3,4\n{rows}");
    assert_eq!(read(&headed, "").unwrap().recruits, [25.0, 27.0]);
    assert_eq!(read(&bare, mend(&refusal(&bare))).unwrap().recruits, [25.0, 27.0]);
    for text in [&headed, &bare] {
        assert!(read(text, "ages = { 3 = 3, 4 = 4 }").unwrap_err().to_string().contains("\"column 5\""));
    }
    let open = format!("Brood Year,Spawners,Age <=3,Age 4,Age 5,Age >5\n{rows}");
    assert_eq!(read(&open, "").unwrap().recruits, [28.0, 32.0]);
    let short = read(&open, "ages = { 'Age <=3' = 3, 'Age 4' = 4, 'Age 5' = 5 }").unwrap();
    assert!(warnings(&short.findings).contains("`Age >5`"));
    let twin = open.replace(">5", "5+");
    assert_eq!(read(&twin, mend(&refusal(&twin))).unwrap().recruits, [28.0, 32.0]);
}

#[test]
fn a_run_is_not_taken_for_recruits() {
    let ages = |at: u32| format!("{},{}", 100 + at, 200 + 10 * at);
    let by_parts = |at: u32| format!("{},50,200,{},{}", 2000 + at, 50 + 11 * at, ages(at));
    let by_header =
        |year: &str| table(&format!("{year},Esc,Age 1,Age 2"), 6, |at| format!("{},50,{}", 2000 + at, ages(at)));
    let texts = ["Calendar Year", "ReturnYr", "RY"].map(by_header);
    for text in texts.into_iter().chain([table("Year,Esc,Catch,Sport catch,Age 1,Age 2", 6, by_parts)]) {
        let recruits: Vec<f64> = read(&text, "").unwrap().recruits.iter().map(|fish| fish.round()).collect();
        assert_eq!(recruits, [321.0, 332.0, 343.0, 354.0], "{text}");
    }
    let totals: [fn(u32, u32) -> u32; 3] =
        [|_, run| (run + 500) / 1000 * 1000, |at, run| run + at % 2 * run / 30, |at, run| run + at % 3 / 2 * run / 5];
    for total in totals {
        let text = table("Year,Escapement,Harvest,Total Return", 12, |at| {
            let (spawners, catch) = (2100 + 370 * at, 5300 - 210 * at);
            format!("{},{spawners},{catch},{}", 2000 + at, total(at, spawners + catch))
        });
        assert!(refusal(&text).contains("return_age"), "{text}");
    }
}

#[test]
fn stocks_side_by_side_or_named_midway_are_kept_apart() {
    let text = ",North,,South,\nYear,Escapement,Recruits,Escapement,Recruits\n2000,1,2,3,4\n2001,5,6,7,8\n";
    assert!(refusal(text).contains("`Escapement (South)`"));
    let next = read(text, "columns.spawners = 4").unwrap_err().to_string();
    assert_eq!(read(text, mend(&next)).unwrap().recruits, [4.0, 8.0]);
    let mixed = warnings(&read(text, "columns = { spawners = 4, recruits = 3 }").unwrap().findings);
    assert_eq!(read(text, mend(&mixed)).unwrap().recruits, [4.0, 8.0]);

    let name = |at: u32| ["", "", "A", "", "", "", "", "B", "", ""][at as usize];
    let midway = table("Stock,Year,S,R", 10, |at| format!("{},{},9,{}", name(at), 2000 + at % 5, at + 1));
    assert_eq!(read(&midway, "where.Stock = 'A'").unwrap().recruits, [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(read(&midway, "where.Stock = 'B'").unwrap().recruits, [6.0, 7.0, 8.0, 9.0, 10.0]);
}

fn draws(text: &str, keys: &str) -> Checked<Samples> {
    with_file(text, keys, |keys| Samples::read(keys, &["log_alpha", "beta"], &[]))
}

#[test]
fn draws_of_several_stocks_are_not_pooled() {
    let groups: [fn(u32) -> u32; 3] = [|at| at / 20, |at| at % 2, |at| u32::from(at >= 10)];
    for group in groups {
        let text = table("unit no,lnalpha,beta", 40, |at| format!("{},{},0.{}", group(at), 1 + group(at), 1 + at % 7));
        let message = draws(&text, "").err().unwrap().to_string();
        assert_eq!(draws(&text, mend(&message)).unwrap().means[0], 1.0);
    }
    // Neither a sampler's own columns nor a rounded quantity is a stock.
    let one =
        table("depth,Smsy,lnalpha,beta", 40, |at| format!("{},{},1.{},0.{}", at / 20, 9 - at % 7, at % 5, 1 + at % 7));
    assert_eq!(warnings(&draws(&one, "").unwrap().findings), "");

    let wide = "lnalpha[1],lnalpha[2],beta[1],beta[2]\n1,2,3,4\n1,2,3,4\n";
    assert_eq!(draws(wide, "columns.log_alpha = 'lnalpha[2]'").unwrap().means, [2.0, 4.0]);
    let mixed = draws(wide, "columns = { beta = 'beta[1]', log_alpha = 'lnalpha[2]' }").err().unwrap().to_string();
    let mended = draws(wide, mend(&mixed)).unwrap().means;
    assert_eq!((mended[0] - mended[1]).abs(), 2.0);

    let summary = "stat,lnalpha,beta\nmean,1.5,0.2\nsd,0.1,0.01\n2.5%,1.3,0.18\n";
    assert!(draws(summary, "").err().unwrap().to_string().contains("summaries"));
}

#[test]
fn beta_is_found_from_a_function_of_it() {
    for (header, value, keys) in
        [("Smax", 4.0, ""), ("Smax", 4.0, "columns.beta = 'Smax'"), ("ln_beta", libm::log(0.25), "")]
    {
        let samples = draws(&format!("lnalpha,{header}\n1,{value}\n2,{value}\n"), keys).unwrap();
        let beta = samples.means[samples.names.iter().position(|name| name == "beta").unwrap()];
        assert!((beta - 0.25).abs() < 1e-15 && !says(&samples.findings, "beta from `"), "{header}");
    }
    assert_eq!(draws("lnalpha,Smax,beta\n1,9,2\n1,9,2\n", "").unwrap().means, [1.0, 2.0]);
    assert!(draws("lnalpha,Smax\n1,0\n1,9\n", "").is_err());
}

#[test]
fn an_index_keeps_its_own_years() {
    let side_by_side = |header: &str| table(header, 4, |at| format!("{},5,{},{}", 2000 + at, 2002 + at, 1 + at));
    for (text, keys) in [
        (side_by_side("Year,Catch,Survey year,Index"), ""),
        (side_by_side("Year,Catch,Year,Index"), "columns.year = 1"),
        (
            table("Catch,Year,Index,Year", 4, |at| format!("5,{},{},{}", 2000 + at, 1 + at, 2002 + at)),
            "columns.year = 2",
        ),
    ] {
        let data = with_file(&text, keys, CatchIndex::read).unwrap();
        assert_eq!(data.indices, [[None, None, Some(1.0), Some(2.0)]], "{text}");
    }
}

#[test]
fn no_catch_or_index_is_doubled_or_dropped_in_silence() {
    let rows = |header: &str, cells: &str| table(header, 4, |at| format!("{},{cells}", 2000 + at));
    let read = |catches: &str, indices: &str, keys: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, indices).unwrap();
        let apart =
            if indices.is_empty() { String::new() } else { format!("index.file = '{}'", file.path().display()) };
        with_file(catches, &format!("{keys}\n{apart}"), CatchIndex::read).unwrap()
    };
    let index = rows("Yr,LL,lower,upper,n", "2,1,3,140");
    for catches in [rows("Yr,A,B,All fleets", "6,4,10"), rows("Yr,Catch,A,B", "10,6,4")] {
        let data = read(&catches, &index, "");
        assert_eq!(
            (data.catch[0], data.indices.len(), warnings(&data.findings)),
            (10.0, 1, String::new()),
            "{catches}"
        );
    }
    let guessed = read(&rows("Yr,A,B,Both,C2", "5,3,8,2"), &index, "");
    assert!(guessed.catch[0] == 10.0 && warnings(&guessed.findings).contains("confirms this"));
    for (catches, index) in [
        (rows("Yr,Catch,Catch_recreational", "6,4"), index.as_str()),
        (rows("Yr,Catch (trawl),Longline", "6,4"), &index),
        (rows("Year,Landings,Discards,CPUE", "6,4,2"), ""),
    ] {
        let warning = warnings(&read(&catches, index, "").findings);
        let mended = read(&catches, index, mend(&warning));
        assert_eq!((mended.catch[0], warnings(&mended.findings)), (10.0, String::new()), "{catches}");
    }
    assert_eq!(warnings(&read(&rows("Year,Catches,Landings,Discards,CPUE", "10,6,4,2"), "", "").findings), "");
    assert!(
        warnings(&read(&rows("Yr,Catch", "6"), &rows("Yr,LL,Survey", "2,3"), "").findings).contains("without `LL`")
    );
}

#[test]
fn dates_as_numbers_and_over_the_new_year_give_the_same_timing() {
    type Writer = fn(i64, Date) -> String;
    let fractions = |header: &str, month: i64, write: Writer| {
        let text = table(&format!("{header},count"), 90, |at| {
            let (year, day) = (2017 + i64::from(at / 30), i64::from(at % 30));
            let date = Date::after_epoch(Date { year: Some(year), month, day: 20 }.day_counted_from(1970) - 1 + day);
            format!("{},{}", write(year, date), 1 + (day * day + year) % 23)
        });
        with_file(&text, "", |keys| RunTiming::read(keys, 3, None)).expect(&text).fractions
    };
    let want = fractions("date", 6, |_, date| date.to_string());
    let cases: [(&str, i64, Writer); 9] = [
        ("year,date", 6, |year, date| format!("{year},{:02}{:02}", date.month, date.day)),
        ("year,day", 6, |year, date| format!("{year},{:02}.{:02}", date.month, date.day)),
        ("year,day", 6, |year, date| format!("{year},{}", (100 * date.month + date.day) as f64 / 100.0)),
        ("year,day", 6, |year, date| format!("{year},{}.{}", date.day, date.month)),
        ("year,date", 6, |year, date| format!("{year},{}", date.day_counted_from(1970) + 25_568)),
        ("date", 12, |_, date| date.to_string()),
        ("year,date", 12, |year, date| format!("{year},{date}")),
        ("year,month,day", 12, |year, date| format!("{year},{},{}", date.month, date.day)),
        ("year,month,day", 12, |_, date| format!("{},{},{}", date.year.unwrap(), date.month, date.day)),
    ];
    for (place, (header, month, write)) in cases.into_iter().enumerate() {
        let got = fractions(header, month, write);
        assert!(got.iter().zip(&want).all(|(got, want)| (got - want).abs() < 1e-12), "case {place}: {got:?}");
    }
}

#[test]
fn units_that_may_differ_are_doubted_and_a_lone_multiple_is_checked_against_the_numbers() {
    let pairs = |header: &str, times: u32| table(header, 5, |at| format!("{},{},{}", 2000 + at, 10 + at, times * 50));
    for (header, times, factor, is_doubted) in [
        ("BY,Spawners (thousands),Recruits", 1, None, false),
        ("BY,Spawners (thousands),Recruits", 1000, Some(0.001), false),
        ("BY,Spawners,Recruits", 1000, None, true),
        ("BY,StockSize,Recruitment", 1, None, true),
        ("BY,Spawners (females),Recruits", 1, None, true),
    ] {
        let broods = read(pairs(header, times), "").unwrap();
        assert_eq!(broods.unit_clash.and_then(|clash| clash.factor), factor, "{header}");
        assert_eq!(broods.unit_doubt.is_some(), is_doubted, "{header}");
        assert!(read(pairs(header, times), "recruit_scale = 1").unwrap().unit_doubt.is_none());
    }
}

#[test]
fn a_row_that_could_mean_two_things_is_warned_of() {
    let said = |text: &str, keys: &str| warnings(&read(text, keys).unwrap().findings);
    for (header, could_be_run) in [("Year,Esc,Total Return", true), ("BY,Esc,Return", false), ("Year,S,R", false)] {
        assert_eq!(said(&format!("{header}\n{PAIRS}"), "").contains("that year's run"), could_be_run, "{header}");
    }
    assert_eq!(said(&format!("Year,Esc,Return\n{PAIRS}2004,60,50\n"), ""), "");
    let years = table("Year,SSB,R,Year class", 6, |at| format!("{},{},{},{}", 2000 + at, 10 + at, 50 + at, 1998 + at));
    let lagged = read(&years, &format!("{}\nrecruit_lag = 2", mend(&said(&years, "")))).unwrap();
    assert_eq!((lagged.spawners[0], lagged.recruits[0]), (10.0, 52.0));
    let catches = table("Year,Escapement,Harvest,Subsistence", 6, |at| format!("{},10,{},3", 2000 + at, 20 + at));
    let keys = format!("return_age = 2\n{}", mend(&said(&catches, "return_age = 2")));
    assert_eq!(read(&catches, &keys).unwrap().recruits[0], 35.0);
    assert!(said(&catches.replace("Harvest", "Catch (t)"), "return_age = 2").contains("Give both in one unit"));
}

#[test]
fn schedules_go_by_year_and_not_by_cohort() {
    let row = |at: u32| format!("{},{},{},{at}", 2000 + at / 2, 1 + at % 2, 1999 + at / 2 - at % 2);
    let reader = |keys: &_| Schedules::read(keys, |_| true);
    let schedules = with_file(table("year,age,cohort,weight", 6, row), "years = [2001, 2001]", reader).unwrap();
    assert_eq!(schedules.by_key, [("weight", vec![2.0, 3.0])]);
}
