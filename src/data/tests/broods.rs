//! What a row means, which columns are ages, and how a header is laid out.

use super::{read, refusal, says};
use crate::data::Pairing;

const AGED: &str = "2000,10,5,20,1\n2001,11,6,21,2\n2002,12,7,22,3\n";

#[test]
fn ages_are_summed_under_any_header() {
    for header in [
        "Brood Year,Escapement,rec4,rec5,rec6",
        "by,esc,x4,x5,x6",
        "Year,Spawners,Age 4 Recruits,Age 5 Recruits,Age 6+",
        "Year,Spawners,Recruits (age 4),Recruits (age 5),Recruits (age 6)",
        "Year,Spawners,42,52,63",
        "Year,Spawners,sockeye_4,sockeye_5,sockeye_6",
        "Brood,Escapement,,Age,\nYear,Weir,1.2,1.3,2.3",
        "Brood Year,Escapement,Return by age,,\n,(fish),4,5,6",
        "Brood,Escapement,Recruits,,\n# a comment\nA title,,,,\nYear,(fish),1.2,1.3,2.3",
        "Table 2,,,,\nBrood,,Age,,\nYear,Escapement,4,5,6\n,fish,fish,fish,fish",
    ] {
        let broods = read(format!("{header}\n{AGED}"), "").unwrap_or_else(|invalid| panic!("{header}: {invalid}"));
        assert_eq!((broods.spawners, broods.recruits), (vec![10.0, 11.0, 12.0], vec![26.0, 29.0, 32.0]), "{header}");
        assert!(broods.return_ages.keys().eq(&[4, 5, 6]) && broods.unit_clash.is_none(), "{header}");
    }
}

#[test]
fn a_column_beside_the_ages_is_named_until_a_key_settles_it() {
    let text = format!("Year,Spawners,Jacks,Age 4,Age 5\n{AGED}");
    assert!(says(&read(&text, "").unwrap().findings, "`Jacks`. If they are fish of the brood"));
    let named = read(&text, "ages = { Jacks = 3, 'Age 4' = 4, 5 = 5 }").unwrap();
    assert!(named.recruits == [26.0, 29.0, 32.0] && !says(&named.findings, "Left out"));
    let with_subtotals = "Year,Spawners,1.2,1.3,2.2,Age 4,Age 5\n2000,10,5,20,1,5,21\n2001,11,6,21,2,6,23\n";
    assert_eq!(read(with_subtotals, "").unwrap().recruits, [26.0, 29.0]);
}

#[test]
fn a_heading_over_several_columns_means_their_total() {
    let rows = "2000,10,5,20,25\n2001,11,6,21,27\n";
    for header in [
        "Brood Year,Spawners,Recruits,,\n,,Age 4,Age 5,Total",
        "Year,Spawners,Recruits,,\n,,Wild,Hatchery,Total",
        "Year,Spawners,Recruits,,\n,,4e0,5e0,Total",
    ] {
        assert_eq!(read(format!("{header}\n{rows}"), "").unwrap().recruits, [25.0, 27.0], "{header}");
    }
    assert!(refusal(&format!("Year,Spawners,Recruits,,\n,,Wild,Hatchery,Stray\n{rows}")).contains("`Recruits Wild`"));
    let half_named = read("Year,S,Recruits,Age 5\n2000,10,50,200\n2001,11,60,210\n", "").unwrap();
    assert!(says(&half_named.findings, "less than the sum of the ages"));
}

#[test]
fn years_without_figures_may_come_first() {
    for gap in ["NA,NA", ","] {
        let empty: String = (1990..1999).map(|year| format!("{year},{gap}\n")).collect();
        assert_eq!(
            read(format!("Year,Spawners,Recruits\n{empty}1999,1,2\n2000,3,4\n"), "").unwrap().years,
            [1999, 2000]
        );
    }
}

#[test]
fn a_name_on_some_rows_of_its_block_stands_for_all() {
    let text = "River,Year,S,R\nA,1990,1,2\n,1991,1,3\nA,1992,1,4\nB,1990,1,5\n,1991,1,6\nB,1992,1,7\n";
    assert_eq!(read(text, "where.River = 'B'").unwrap().recruits, [5.0, 6.0, 7.0]);
    let flagged = read("Use,Year,S,R\nyes,1990,1,2\n,1991,1,3\nyes,1992,1,4\n", "where.Use = 'yes'").unwrap();
    assert!(flagged.recruits == [2.0, 4.0] && says(&flagged.findings, "blank under `Use`"));
}

#[test]
fn a_row_for_each_brood_and_age_is_summed() {
    let long = "year,age,spawners,recruits\n2000,4,10,5\n2000,5,10,20\n2001,4,11,6\n2001,5,,21\n2002,4,12,7\n";
    let broods = read(long, "").unwrap();
    assert_eq!((broods.spawners, broods.recruits), (vec![10.0, 11.0], vec![25.0, 27.0]));
    for header in ["by,fw_age,ocean_age,S,R", "by,fw_age,return_age,S,R"] {
        let ages = if header.contains("ocean") { [(1, 2), (1, 3), (2, 2)] } else { [(1, 4), (1, 5), (2, 5)] };
        let rows = [2000, 2001].map(|year| ages.map(|(first, second)| format!("{year},{first},{second},9,{second}\n")));
        let broods = read(format!("{header}\n{}", rows.concat().concat()), "").unwrap();
        assert_eq!(broods.recruits, [ages.iter().map(|(_, count)| f64::from(*count)).sum::<f64>(); 2], "{header}");
    }
    let by_return = "Brood Year,Return Year,S,R\n2000,2004,9,1\n2000,2005,9,2\n2001,2005,8,3\n2001,2006,8,4\n";
    assert_eq!(read(by_return, "").unwrap().recruits, [3.0, 7.0]);
    let totals =
        "year,age,spawners,recruits,share\n2000,4,10,25,0.2\n2000,5,10,25,0.8\n2001,4,11,27,0.4\n2001,5,11,27,0.6\n";
    assert_eq!(read(totals, "").unwrap().recruits, [25.0, 27.0]);
    assert!(refusal(&long.replace("2001,4,", "2001,,")).contains(":4: `` under `age` is not an age"));
    assert!(refusal(&long.replace("2000,5,10", "2000,5,9")).contains("differs between the ages"));
}

#[test]
fn ages_that_have_not_returned_may_be_written_as_zero() {
    for (none, has_total) in [("0", true), ("-", true), ("0", false)] {
        let rows = format!("2000,10,5,20,0,25\n2001,11,6,21,1,28\n2002,12,7,22,{none},29\n2003,13,8,{none},{none},8\n");
        let text = format!("Year,Escapement,Age 4,Age 5,Age 6,{}\n{rows}", if has_total { "Return" } else { "R/S" });
        assert_eq!(read(&text, "").unwrap().years, [2000, 2001, 2002], "{text}");
        assert_eq!(read(&text, "years = [2000, 2000]").unwrap().years, [2000]);
    }
    let unknown = read("Year,S,Young,Old,Return\n2000,10,5,20,25\n2001,11,6,21,27\n2002,12,7,,7\n", "").unwrap();
    assert!(says(&unknown.findings, "2002 may be unfinished: they have no fish under `Old`"));
    let often_absent = "Year,S,Age 4,Age 5\n2000,10,5,20\n2001,11,6,0\n2002,12,7,0\n2003,13,8,0\n";
    assert_eq!(read(often_absent, "").unwrap().years, [2000, 2001, 2002, 2003]);
}

#[test]
fn recruits_by_calendar_year_are_lagged() {
    let rows = "2000,50,1,2\n2001,51,2,2\n2002,52,3,2\n2003,53,4,2\n";
    for (header, keys, recruits, pairing) in [
        ("Year,Recruitment,SSB,RecruitmentAge", "", vec![52.0, 53.0], Pairing::AtStatedAge(2)),
        ("Year,R(age 3),SSB,F", "", vec![53.0], Pairing::AtStatedAge(3)),
        ("Year,Recruitment age 1,SSB,F", "years = [2000, 2001]", vec![51.0, 52.0], Pairing::AtStatedAge(1)),
        ("Year,Recruitment,SSB,F", "recruit_lag = 2", vec![52.0, 53.0], Pairing::Sure),
        ("Year,Recruitment,SSB,F", "", vec![50.0, 51.0, 52.0, 53.0], Pairing::SameRow),
        ("Year class,R_age2,SSB,F", "", vec![50.0, 51.0, 52.0, 53.0], Pairing::Sure),
    ] {
        let broods = read(format!("{header}\n{rows}"), keys).unwrap();
        assert_eq!((broods.spawners[0], broods.recruits, broods.pairing), (1.0, recruits, pairing), "{header}");
    }
}

#[test]
fn a_total_of_catch_and_escapement_is_a_run() {
    let rows = "2000,3,2,10,15\n2001,4,1,11,16\n2002,9,2,12,23\n2003,1,1,13,15\n";
    for header in ["Year,Commercial,Sport,Escapement,Total", "Year,Net catch,Sport harvest,Spawners,Total Return"] {
        let text = format!("{header}\n{rows}");
        assert!(refusal(&text).contains("`return_age = 4`"), "{header}");
        assert_eq!(read(&text, "return_age = 2").unwrap().recruits, [23.0, 15.0]);
        assert_eq!(read(&text, "recruit_lag = 0").unwrap().recruits.len(), 4);
    }
    assert!(read("Year,Yield,Escapement,Return\n2000,5,10,15\n2001,5,11,16\n2002,11,12,23\n", "").is_ok());
}

#[test]
fn units_are_compared_wherever_the_file_states_them() {
    let clash = |header: &str, units: &str| {
        read(format!("{header}\n2000,1,2{units}\n2001,3,4{units}\n"), "").unwrap().unit_clash.map(|clash| clash.factor)
    };
    for (header, units, want) in [
        ("Year,SSB (t),Recruits (thousands)", "", Some(None)),
        ("Year,ssb,recruits", "", Some(None)),
        ("Year,Spawners,Recruits\n,tonnes,millions", "", Some(None)),
        ("Year,StockSize,Recruitment,StockSizeUnits,UnitOfRecruitment", ",t,NE3", Some(None)),
        ("Year,Escapement (fish),Return ('000s)", "", Some(Some(1000.0))),
        ("Year,SSB (thousand tonnes),recruits_t", "", Some(Some(0.001))),
        ("Year,SSB,Recruits (tonnes)", "", None),
        ("Year,Spawners (millions),Recruits", "", None),
    ] {
        assert_eq!(clash(header, units), want, "{header}");
    }
    let converted = read("Year,SSB,Recruits\n2000,1,2\n2001,3,4\n", "recruit_scale = 0.5").unwrap();
    assert!(converted.recruits == [1.0, 2.0] && converted.unit_clash.is_none());
}
