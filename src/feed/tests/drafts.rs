//! What `init --from` drafts.

use super::*;

fn sampled(rows: &str) -> ExportSample {
    ExportSample::read("x.csv", rows.as_bytes(), None, None).unwrap()
}

#[test]
fn a_draft_is_a_mapping_that_reads_its_export() {
    let export = "Export\nUSUBJID,name,TRT01P,AVALC\n1,Ann,Placebo,CR\n2,Bo,Drug,PD\n3,Cy,Drug,NE\n4,Di,Drug,odd\n5,Ed,Screen Failure,\n";
    let DraftFeed { keys, has_arms, doubt, .. } = sampled(export).draft(Wanted::default());
    assert_eq!((summary(&keys, export).as_str(), has_arms, doubt), ("1+c 2- 3? !6", true, None));
    assert!(keys.contains("[\"odd\"]") && !keys.contains("Ann"), "{keys}");
}

#[test]
fn the_subjects_column_is_right_or_said_to_be_unsure() {
    for (header, subject, is_sure) in [
        ("Visit ID,Patient no.,outcome", "\"Patient no.\"", true),
        ("id,ANONPT_ID,outcome", "\"ANONPT_ID\"", true),
        ("Kit number,Study ID,outcome", "\"Study ID\"", false),
        ("ID,Screening No,outcome", "\"Screening No\"", true),
        ("subject_visit,participant,outcome", "\"participant\"", true),
        ("Sample ID,ward,outcome", "\"Sample ID\"", false),
        ("age,weight,outcome", "", false),
        ("subject,site,outcome", "\"subject\"", true),
    ] {
        let draft =
            sampled(&format!("{header}\n1,7,1\n2,7,1\n3,8,0\n4,8,0\n5,9,1\n")).draft(Wanted::default());
        let drafted = draft
            .keys
            .split("{ subject = ")
            .nth(1)
            .map_or("", |rest| rest.split(", outcome").next().unwrap());
        assert_eq!(
            (drafted, draft.doubt.is_none(), !draft.keys.contains("Unsure")),
            (subject, is_sure, is_sure),
            "{header}"
        );
    }
    let redcap = "screening,redcap_repeat_instrument,subject_id,outcome\n1,,a,1\n1,labs,b,\n2,,c,0\n";
    assert_eq!(summary(&sampled(redcap).draft(Wanted::default()).keys, redcap), "1+ 2-");
    let sites = "STUDYID,SITEID,SUBJID,outcome\nX,1,1,1\nX,1,2,1\nX,2,1,0\nX,2,2,1\n";
    assert_eq!(summary(&sampled(sites).draft(Wanted::default()).keys, sites), "1-1+ 1-2+ 2-1- 2-2+");
}

#[test]
fn an_export_and_its_list_are_joined_by_the_ids_that_they_share() {
    let export = sampled("SUBJID,outcome\n001,1\n002,0\n");
    let list = sampled("USUBJID,number,arm\nX-1,1,Drug\nX-2,2,Placebo\nX-3,3,Drug\n");
    assert!(list.looks_like_a_list() && !export.looks_like_a_list());
    let [ours, theirs] = export.draft_with(&list, Wanted::default());
    assert!(
        ours.keys.contains("ignore_zeros = true") && !ours.keys.contains("arm") && ours.doubt.is_none(),
        "{}",
        ours.keys
    );
    assert!(
        theirs.keys.contains("subject = \"number\"") && theirs.keys.contains("gives = \"arm\""),
        "{}",
        theirs.keys
    );
    let rave = sampled("subjectId,Subject,outcome\n1,2,1\n2,1,0\n");
    let [ours, _] = rave.draft_with(&sampled("Subject,arm\n1,Drug\n2,Placebo\n"), Wanted::default());
    assert!(ours.keys.contains("subject = \"Subject\"") && ours.doubt.is_none(), "{}", ours.keys);
    let [ours, _] =
        export.draft_with(&sampled("Kit number,Given to,arm\n1,2,Drug\n2,1,Placebo\n"), Wanted::default());
    assert!(ours.doubt.unwrap().contains("other columns may be"));
    let strangers = sampled("subject,arm\nA,Drug\nB,Placebo\n");
    assert!(
        export.draft_with(&strangers, Wanted::default())[0]
            .doubt
            .as_ref()
            .unwrap()
            .contains("no column of ids in common")
    );
}

#[test]
fn a_guess_that_could_reverse_the_advice_is_unconfirmed() {
    for (export, keys) in [
        ("subject,arm,outcome\n1,treatment,1\n2,control,0", ""),
        ("subject,arm,start,time,event\n1,treatment,2025-01-01,5,1\n2,control,2025-01-02,7,0", ""),
        ("subject,arm,outcome\n1,A,1\n2,B,0", "control"),
        ("subject,arm,outcome\n1,Drug + standard care,1\n2,Chemotherapy,0", "control"),
        ("subject,arm,outcome\n1,Drug + standard care,1\n2,Placebo + standard care,0", ""),
        ("subject,arm,outcome\n1,Newmab + Docetaxel placebo,1\n2,Docetaxel,0", "control"),
        ("subject,arm,outcome\n1,A + placebo,1\n2,B,0", "control"),
        ("subject,arm,outcome\n1,Tight control,1\n2,Conventional,0", "control"),
        ("subject,arm,outcome\n1,Arm A: Drug 10 mg,1\n2,Arm B: Matching placebo 10 mg,0", ""),
        ("subject,arm,outcome\n1,Drug,1\n2,Standard of care,0", ""),
        (
            "subject,vital_status,days_to_last_follow_up,days_to_death\n1,Alive,38,'--\n2,Alive,60,'--\n3,Dead,16,32",
            "columns.time",
        ),
        (
            "subject,rand_date,died,last_visit_date,dod\n1,2025-01-07,0,2025-02-13,\n2,2025-01-08,1,2025-10-23,2025-12-02",
            "columns.end",
        ),
        (
            "subject,rand_date,died,last_visit_date,dob\n1,2025-01-07,0,2025-02-13,1970-01-01\n2,2025-01-08,1,2025-10-23,1960-12-02",
            "",
        ),
        ("subject,arm,outcome\n1,Low,1\n2,High,0\n3,Placebo,0", "treatment"),
        ("subject,poor_outcome\n1,1\n2,0", "success"),
        ("USUBJID,PARAMCD,AVALC\n1,DEATH,Y\n2,DEATH,N", "success"),
        ("Sample ID,outcome\n1,1\n2,0", "columns.subject"),
        ("subject,randdt,time,event\n1,2025-01-01,5.5,1\n2,2025-01-02,7.1,0", "time_unit"),
        ("subject,pfs_months,status\n1,5.5,Dead\n2,7.1,Alive", "event"),
        (
            "subject,os_days,pfs_days,pfs_status,os_status\n1,5,4,1,Dead\n2,7,7,0,Alive",
            "columns.time columns.event",
        ),
    ] {
        let draft = sampled(export).draft(Wanted::default());
        assert_eq!(draft.unconfirmed.join(" "), keys, "{}", draft.keys);
        assert_eq!(draft.keys.contains("\nunconfirmed = ["), !keys.is_empty());
    }
}
