//! The recipes of docs/feeds.md, as they stand there, on made-up exports.

use rust_xlsxwriter::{Format, Formula, Workbook};

use crate::support::*;

/// A site with the recipe under a heading.
pub fn recipe(heading: &str) -> Site {
    let (_, section) = include_str!("../../docs/feeds.md").split_once(&format!("### {heading}\n")).unwrap();
    let keys = section.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    Site::new(&reference_plan("two-arm"), &keys.replace("incoming/", "in/"))
}

#[track_caller]
fn assert_reads(site: &Site, counts: &str) {
    site.once();
    assert_eq!((site.arms().as_str(), site.reasons()), (counts, vec![]));
}

#[test]
fn redcap() {
    let site = recipe("REDCap");
    site.write(
        "in/Trial_DATA_2026-03-01_0900.csv",
        "record_id,redcap_event_name,rand_arm,responded,response_date,notes\n\
         1,enrollment_arm_1,1,,,\"lives far away,\nneeds a taxi\"\n1,week_4_arm_1,,0,2026-01-05,\n1,week_12_arm_1,,1,UNK,\n\
         2,enrollment_arm_1,2,,,\n2,week_12_arm_1,,0,2026-02-01,\n\
         3,enrollment_arm_1,1,,,\n3,week_12_arm_1,,NASK,NASK,\n4,enrollment_arm_1,,,,\n",
    );
    assert_reads(&site, "1/0 0/1");
}

#[test]
fn sdtm() {
    let site = recipe("SDTM with a separate DM");
    site.write(
        "in/rs.csv",
        "USUBJID,RSTESTCD,RSEVAL,RSSTRESC,RSDTC\nS-1,OVRLRESP,INVESTIGATOR,PR,2026-01-05\nS-1,OVRLRESP,INVESTIGATOR,PD,2026-03\n\
         S-2,OVRLRESP,INVESTIGATOR,SD,2026-01-05T09:30\nS-2,TRGRESP,INVESTIGATOR,PR,2026-01-05\n\
         S-2,OVRLRESP,INDEPENDENT ASSESSOR,CR,2026-01-05\nS-3,OVRLRESP,INVESTIGATOR,CR,2026-01-05\n",
    );
    site.write(
        "in/dm.csv",
        "USUBJID,ARM\nS-1,Xanomeline High Dose\nS-2,Placebo\nS-3,Xanomeline Low Dose\nS-4,Screen Failure\n",
    );
    assert_reads(&site, "1/0 0/1");
    assert_eq!(site.status()["waiting"], 0);
}

#[test]
fn adam() {
    let site = recipe("ADaM");
    site.write(
        "in/adcibc.csv",
        "USUBJID,TRTP,AVISIT,ANL01FL,EFFFL,AVAL,ADT\nS-1,Xanomeline High Dose,Week 8,Y,Y,5,05JAN2026\n\
         S-1,Xanomeline High Dose,Week 24,Y,Y,3,27APR2026\nS-2,Placebo,Week 24,,Y,2,20APR2026\nS-2,Placebo,Week 24,Y,Y,4,28APR2026\n\
         S-3,Placebo,Week 24,Y,N,1,28APR2026\nS-4,Placebo,Week 24,Y,Y,.,.\nS-5,Xanomeline Low Dose,Week 24,Y,Y,1,28APR2026\n",
    );
    assert_reads(&site, "1/0 0/1");
}

#[test]
fn a_hand_kept_workbook() {
    let (site, mut workbook) = (recipe("A hand-kept workbook"), Workbook::new());
    let (plain, percent) = (Format::new(), Format::new().set_num_format("0%"));
    let sheet = workbook.add_worksheet().set_name("Patients").unwrap();
    sheet.merge_range(0, 0, 0, 3, "Tumour size at week 12", &plain).unwrap();
    sheet.write_row(2, 0, ["Site", "Patient", "Group", "Change"]).unwrap();
    sheet.merge_range(3, 0, 5, 0, "Leeds", &plain).unwrap().merge_range(6, 0, 7, 0, "York", &plain).unwrap();
    sheet.write_column(3, 1, [1, 2, 3, 1, 2]).unwrap();
    sheet.write_column(3, 2, ["Drug", "Placebo", "Drug", "Drug", "Placebo"]).unwrap();
    sheet.write_with_format(3, 3, -0.3, &percent).unwrap().write_with_format(4, 3, -0.08, &percent).unwrap();
    sheet.write_column(5, 3, ["withdrew", "ND", "-52 %"]).unwrap();
    sheet.write(8, 0, "Average").unwrap().write(8, 3, Formula::new("=AVERAGE(D4:D8)")).unwrap();
    site.write("in/log.xlsx", workbook.save_to_buffer().unwrap());
    assert_reads(&site, "1/1 1/1");
}
