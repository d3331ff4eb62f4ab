package fitting

import (
	"strings"
	"testing"
)

func TestNamesThatSuggestAnID(t *testing.T) {
	for want, names := range map[bool]string{
		true:  "id,app_id,LoanID,LoanNumber,loannumber,account no.,ID_CLIENT,SK_ID_CURR,acct_num,Member #,index,customerid,APPLICATIONID",
		false: "days_since_id_issued,IDAgeDays,credit_index,NumberOfLoans,paid,income,months_with_phone,num_accounts,valid",
	} {
		for name := range strings.SplitSeq(names, ",") {
			if suggestsID(name, true) != want {
				t.Errorf("suggestsID(%q) is %v", name, !want)
			}
		}
	}
}

func TestIDInTheMiddleOfANameNeedsValuesOfOneWidth(t *testing.T) {
	if suggestsID("national_id_validity", false) || !suggestsID("id_client", false) {
		t.Error("want only the name that starts with id")
	}
}

func TestAnIDIsKnownByItsNameAndItsValues(t *testing.T) {
	for name, wantOut := range map[string]bool{"days_since_id_issued": false, "LoanNumber": true} {
		d := loansOnly(1, 400)
		d.addNumbers(name, func(row int) float64 { return float64(int(1e6 + 1e5*d.Columns[0].Numbers[row])) })
		d.addNumbers("branch_id", func(row int) float64 { return indicator(d.Columns[1].Numbers[row] > 0) })
		result := mustFit(t, d, Options{Exclude: []string{"x1", "x2"}})
		if wantOut {
			wantLeftOut(t, result, map[string]string{name: "an id"})
		} else if len(result.Summary.Spec.Features) != 3 {
			t.Errorf("left out %v", result.Summary.LeftOut)
		}
	}
}

func TestSerialNumbersWithGapsAreAnIDUnderAnyName(t *testing.T) {
	d := loansOnly(1, 400)
	for _, name := range []string{"contract", "income"} {
		d.addNumbers(name, func(row int) float64 { return float64(2_000_000 + 17*row + row%5) })
	}
	result := mustFit(t, d, Options{})
	wantLeftOut(t, result, map[string]string{"contract": "an id"})
	for _, out := range result.Summary.LeftOut {
		if out.Feature == "income" && strings.HasPrefix(out.Reason, "an id") {
			t.Errorf("%s is left out as %s", out.Feature, out.Reason)
		}
	}
}

func TestAProtectedTraitOnTheCardIsWarnedOf(t *testing.T) {
	for name, want := range map[string]string{
		"SEX": "sex", "personal_status_and_sex": "sex", "CODE_GENDER": "sex", "Age": "age", "applicantAge": "age", "DAYS_BIRTH": "age",
		"MARRIAGE": "marital status", "MaritalStatus": "marital status", "applicant_ethnicity": "race", "Religion": "religion",
		"NAME_FAMILY_STATUS": "marital status", "card_holder_age": "age", "YOB": "age", "Sexo": "sex", "loan_status": "", "family_size": "",
		"age_oldest_tr": "", "CLAGE": "", "mortgage": "", "Essex": "", "trace": "", "average": "",
	} {
		if got := suggestedTrait(name); got != want {
			t.Errorf("%s suggests %q, want %q", name, got, want)
		}
	}
	d := loansOnly(1, 500)
	d.Columns[0].Name = "Age"
	wantMention(t, mustFit(t, d, Options{}).Summary.Warnings, "Age is on the card", "--exclude", "--protected")
}
