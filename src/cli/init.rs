//! `fishwheel init`.

use super::Outcome;
use super::terminal::{print, table};
use crate::Error;
use crate::error::OnFile;
use crate::scenario::{Starter, Template};
use clap::Args;
use std::io::Write;
use std::path::{Path, PathBuf};

const DEFAULT_TEMPLATE: &str = "own-data";

#[derive(Args)]
pub struct InitArgs {
    /// A shipped scenario, such as skeena [default: own-data]
    template: Option<String>,
    /// Write a scenario for this file of spawners and recruits, broods, runs, numbers at age, catches with an index, or draws
    #[arg(long, value_name = "FILE", conflicts_with = "template")]
    data: Option<PathBuf>,
    /// Any key of the scenario, as in data.where.Stock=Wood or model.kind=production
    #[arg(long = "set", value_name = "KEY=VALUE", requires = "data", conflicts_with = "template")]
    assignments: Vec<String>,
    /// Name the scenario NAME.toml [default: after the data file]
    #[arg(long, requires = "data", conflicts_with = "template")]
    name: Option<String>,
    /// List the shipped scenarios
    #[arg(long, conflicts_with_all = ["template", "data"])]
    list: bool,
}

impl InitArgs {
    pub fn execute(&self) -> Outcome {
        if self.list {
            let row = |template: Template| vec![template.name().into(), template.group.into(), template.description()];
            let header = ["template", "source", "description"].map(String::from);
            return print(&table(&header, &Template::all().map(row).collect::<Vec<_>>())).map(|()| true);
        }
        let (files, remarks) = match &self.data {
            Some(data) => self.for_data(data).map(|(file, (text, remarks))| (vec![(file, text)], remarks))?,
            None => {
                (Template::named(self.template.as_deref().unwrap_or(DEFAULT_TEMPLATE))?.with_companions(), Vec::new())
            }
        };
        write_new(&files)?;
        let (names, first): (Vec<&str>, _) = (files.iter().map(|(name, _)| name.as_str()).collect(), &files[0].0);
        let argument = if first.contains(' ') { format!("\"{first}\"") } else { first.clone() };
        let remarks: String = remarks.iter().map(|remark| format!("{remark}\n")).collect();
        print(&format!("{remarks}Wrote {}. Next: fishwheel run {argument}\n", names.join(", "))).map(|()| true)
    }

    /// The scenario's name, then its text and the remarks on it.
    fn for_data(&self, data: &Path) -> Result<(String, (String, Vec<String>)), Error> {
        let stem = self.name.clone().unwrap_or_else(|| data.file_stem().unwrap_or_default().to_string_lossy().into());
        let file = format!("{}.toml", stem.trim_end_matches(".toml"));
        if Path::new(&file).components().count() > 1 {
            return Err(Error::input(format!("`{stem}` is a path, not a name")).help("`init` writes to this folder"));
        }
        let written = Starter::new(data, &self.assignments)?.write_up(Path::new(&file))?;
        Ok((file, written))
    }
}

/// Writes none of the files if any would replace other text.
fn write_new(files: &[(String, String)]) -> Result<(), Error> {
    let differs = |(name, text): &&(String, String)| std::fs::read(name).is_ok_and(|old| old != text.as_bytes());
    if let Some((name, _)) = files.iter().find(differs) {
        return Err(Error::input(format!("{name} already exists, with other contents"))
            .help("move it, work in another folder, or with `--data` choose another `--name`"));
    }
    files.iter().filter(|(name, _)| !Path::new(name).is_file()).try_for_each(|(name, text)| {
        std::fs::File::create_new(name)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .on("write", Path::new(name))
    })
}
