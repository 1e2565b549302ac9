//! Catches with indices, daily counts, schedules and draws.

use super::{says, with_file};
use crate::data::{CatchIndex, RunTiming, Samples, Schedules};

#[test]
fn indices_are_read_as_jabba_and_spict_keep_them() {
    let other = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&other, "Yr,LL,PS,se\n2000,1,NA,0.2\n2001,2,30,0.2\n2002,NA,40,0.2\n").unwrap();
    let apart = format!("index.file = '{}'", other.path().display());
    for (text, keys) in [
        ("Year,Catch,LL,PS\n2000,5,1,\n2001,6,2,30\n2002,7,,40\n", "columns.index = ['LL', 'PS']"),
        ("Yr,North,South\n2000,5,NA\n2001,4,2\n2002,6,1\n", &apart),
        (
            "obsC,timeC,obsI1,timeI1,obsI2,timeI2\n5,2000,1,2000.5,30,2001.25\n6,2001,2,2001.5,40,2002.25\n7,2002,NA,NA,NA,NA\n",
            "",
        ),
    ] {
        let data = with_file(text, keys, CatchIndex::read).unwrap_or_else(|invalid| panic!("{text}: {invalid}"));
        assert_eq!(data.catch, [5.0, 6.0, 7.0]);
        assert_eq!(data.indices, [[Some(1.0), Some(2.0), None], [None, Some(30.0), Some(40.0)]], "{text}");
    }
}

#[test]
fn dates_give_the_timing_that_day_numbers_do() {
    let table = |header: &str, when: fn(u32, u32, u32, u32) -> String| {
        let days = [(180, 6, 29), (181, 6, 30), (182, 7, 1), (183, 7, 2)];
        let row = |year: u32, (number, month, day)| {
            format!("{},{}\n", when(year, number, month, day), (year * number) % 17 + 1)
        };
        format!("{header},count\n") + &(2017..2020).flat_map(|year| days.map(|day| row(year, day))).collect::<String>()
    };
    let fractions =
        |text: String| with_file(text, "", |keys| RunTiming::read(keys, 3, Some([180, 183]))).unwrap().fractions;
    let want = fractions(table("year,day", |year, number, _, _| format!("{year},{number}")));
    assert_eq!(fractions(table("Date", |year, _, month, day| format!("{year}-{month:02}-{day:02}"))), want);
    assert_eq!(fractions(table("date", |year, _, month, day| format!("{day}/{month}/{year}"))), want);
    assert_eq!(fractions(table("year,date", |year, _, month, day| format!("{year},{month}/{day}"))), want);
    assert_eq!(fractions(table("year,month,day", |year, _, month, day| format!("{year},{month},{day}"))), want);
}

#[test]
fn a_long_table_from_flr_gives_its_schedules() {
    let mut text = "slot,age,year,unit,season,area,iter,data\ncatch,all,2000,unique,all,unique,1,99\n".to_string();
    for (slot, base) in [("stock.wt", 1.0), ("m", 0.25)] {
        for (year, age) in [(2000, 1), (2000, 2), (2001, 1), (2001, 2)] {
            text += &format!("{slot},{age},{year},unique,all,unique,1,{}\n", base * f64::from(age + year - 2000));
        }
    }
    let read = |text: &str| with_file(text, "", |keys| Schedules::read(keys, |_| true));
    assert_eq!(read(&text).unwrap().by_key, [("weight", vec![1.5, 2.5]), ("natural_mortality", vec![0.375, 0.625])]);
    assert!(read("age,m\n1e308,0.2\n").err().unwrap().to_string().contains(":2: the age is above"));
    let two_iterations = text.clone() + &text.replace("unique,1,", "unique,2,");
    assert!(read(&two_iterations).err().unwrap().to_string().contains("where = { iter = \"1\" }"));
}

#[test]
fn draws_are_read_as_jags_and_stan_write_them() {
    let read = |text: &str, keys: &str| {
        let rivals = [vec!["log_alpha", "productivity"]];
        with_file(text, keys, |keys| Samples::read(keys, &["log_alpha", "productivity", "beta"], &rivals))
    };
    let rows = "0,1.5,0.25\n0,2.5,0.75\n";
    for (header, keys) in [
        ("deviance,lnalpha,beta", ""),
        ("productivity,ln(alpha),beta[1]", ""),
        ("x,slope,beta", "columns.log_alpha = 'slope'"),
        ("# model = sr\nlp__,ln_alpha,beta.1\n# Adaptation terminated\n# Step size = 0.5\n# Diagonal:\n# 0.1, 0.2", ""),
    ] {
        let draws = read(&format!("{header}\n{rows}"), keys).unwrap_or_else(|invalid| panic!("{header}: {invalid}"));
        assert!(draws.names == ["log_alpha", "beta"] && draws.means == [2.0, 0.5], "{header}");
    }
    assert!(says(&read(&format!("lnalpha.c,lnalpha,beta\n{rows}"), "").unwrap().findings, "also has `lnalpha.c`"));
    assert!(says(&read("lnalpha,beta,beta1\n1,2,0.2\n2,3,0.3\n", "").unwrap().findings, "is 0.1 times `beta`"));
    assert!(read(&format!("lnalpha,beta[1],beta[2]\n{rows}"), "").is_err());
    for label in ["stock", "name"] {
        let stocks = format!("{label},lnalpha,beta\nA,1,1\nA,2,2\nB,1,20\nB,2,21\n");
        assert!(read(&stocks, "").err().unwrap().to_string().contains(&format!("where = {{ {label} = \"A\" }}")));
        assert_eq!(read(&stocks, &format!("where.{label} = 'B'")).unwrap().means, [1.5, 20.5]);
    }
}
