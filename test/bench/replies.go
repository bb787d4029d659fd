package main

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
)

// The limits on what one reply may cost.
const (
	maxReplySeconds   = 2
	maxReplyMegabytes = 200
)

// costlyReply is a reply within the provider's limits that is made to cost much.
type costlyReply struct {
	name   string
	status int
	body   string
}

// filled returns about size bytes of items, with a separator between them. An item's # becomes its number.
func filled(size int, item, separator string) string {
	var text strings.Builder
	for i := 0; text.Len() < size; i++ {
		text.WriteString(strings.ReplaceAll(item, "#", fmt.Sprint(i)) + separator)
	}
	return strings.TrimSuffix(text.String(), separator)
}

func costlyReplies() []costlyReply {
	const full, half = 1_000_000, 370_000 // Two halves fit if one of them is in base64.
	granting := func(name, fields string) costlyReply {
		return costlyReply{name: name, status: http.StatusOK, body: `{"access_token":"t",` + fields + "}"}
	}
	inBoth := func(name, members string) costlyReply {
		token := "e30." + base64.RawURLEncoding.EncodeToString([]byte("{"+members+"}")) + ".x"
		return costlyReply{name: name, status: http.StatusOK, body: `{"access_token":"` + token + `",` + members + "}"}
	}
	refusing := func(name, fields string) costlyReply {
		return costlyReply{name: name, status: http.StatusBadRequest, body: `{"error":"invalid_request",` + fields + "}"}
	}
	deepList := strings.Repeat("[", 60) + strings.Repeat("]", 60)
	deepObject := strings.Repeat(`{"":`, 60) + "1" + strings.Repeat("}", 60)
	words := `"error_description":"` + filled(4000, "w#", " ") + `",`
	return []costlyReply{
		granting("8,000 deep lists", `"x":[`+filled(full, deepList, ",")+"]"),
		granting("3,000 deep objects", `"x":[`+filled(full, deepObject, ",")+"]"),
		granting("500,000 numbers", `"x":[`+filled(full, "1", ",")+"]"),
		granting("One long number", `"x":`+strings.Repeat("7", full)),
		granting("150,000 scopes", `"scope":"`+filled(full, "s#", " ")+`"`),
		granting("500,000 scopes", `"scope":"`+filled(full, "s", ",")+`"`),
		granting("100,000 fields", filled(full, `"#":1`, ",")),
		inBoth("Deep lists in the reply and the JWT", filled(half, `"#":`+deepList, ",")),
		inBoth("Deep objects in both", filled(half, `"#":`+deepObject, ",")),
		inBoth("One deep and wide list in both", `"x":`+strings.Repeat("[", 63)+filled(39_000, "1", ",")+strings.Repeat("]", 63)),
		inBoth("Small fractions in both", filled(half, `"#":1e-300`, ",")),
		inBoth("Long fractions in both", filled(half, `"#":1.`+strings.Repeat("3", 500)+"e-300", ",")),
		inBoth("Large numbers in both", `"x":[`+filled(190_000, "1.#1e300", ",")+"]"),
		inBoth("Fields in both", filled(half, `"#":0.1`, ",")),
		{name: "Fields, and no token", status: http.StatusOK, body: "{" + filled(full, `"a#":"b"`, ",") + "}"},
		refusing("An error of 150,000 words", `"error_description":"`+filled(full, "w#", " ")+`"`),
		refusing("An error beside a token of many words", words+`"token":"`+filled(full, "w+/#", " ")+`"`),
		refusing("An error beside 50,000 tokens", words+filled(full, `"#token":"t+/#"`, ",")),
		refusing("An error beside a long token", words+`"token":"`+filled(120_000, "tT+/#", "")+`"`),
		{name: "Plain text", status: http.StatusBadRequest, body: filled(full, "w#", " ")},
	}
}

// measureReplies prints what each costly reply takes, and fails if one misses a limit.
func measureReplies(cli *harness.CLI) error {
	fmt.Println("\n| Reply | Processor time | Memory |\n|---|---|---|")
	var missed error
	for _, r := range costlyReplies() {
		missed = errors.Join(missed, r.measure(cli))
	}
	return missed
}

func (r costlyReply) measure(cli *harness.CLI) error {
	server := httptest.NewServer(mockrealm.Answer(r.status, r.body))
	defer server.Close()
	w, err := cli.NewWorkspace(harness.Requires(harness.OIDC) + harness.Ephemeral("t", harness.Args{"token_url": server.URL, "client_id": "bench", "client_secret": "secret"}))
	if err != nil {
		return err
	}
	used, err := watch(w, "plan")
	granted := r.status == http.StatusOK && strings.Contains(r.body, "access_token")
	if (err == nil) != granted || strings.Contains(fmt.Sprint(err), "larger than 1 MiB") {
		return fmt.Errorf("the reply %q has another outcome than it should: %w", r.name, err)
	}
	fmt.Printf("| %s | %.2f s | %.0f MB |\n", r.name, used.processorSeconds, used.megabytes)
	if used.processorSeconds > maxReplySeconds || used.megabytes > maxReplyMegabytes {
		return fmt.Errorf("the reply %q misses a limit", r.name)
	}
	return nil
}
