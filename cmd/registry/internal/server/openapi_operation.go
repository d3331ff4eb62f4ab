package server

import (
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

var pathParameters = map[string]string{
	"portfolio": "The product line. A lender with only one has `default`.",
	"model":     "`NAME@3`, `NAME@ALIAS`, or `NAME` for its newest version. Where a version is made or an alias removed, just `NAME`.",
	"other":     "The version to compare it with.",
	"alias":     "A name that moves between a model's versions.",
	"tag":       "Any short text, percent-encoded.",
	"name":      "The rollout.",
	"id":        "The application's id, percent-encoded: a slash is `%2F`.",
	"person":    "The value of the attribute that identifies a person, percent-encoded.",
	"event":     "The event's number in the audit log.",
	"run":       "The run's number.",
	"query":     "One of those that `/v1/queries` lists.",
}

// operation describes the route to huma, which serves it and adds it to the OpenAPI document.
func (r *route) operation() huma.Operation {
	method, path, _ := strings.Cut(r.pattern, " ")
	op := huma.Operation{OperationID: r.id, Method: method, Path: path, Tags: []string{r.tag}, Summary: r.summary, Description: r.about,
		RejectUnknownQueryParameters: !r.freeQuery && !r.open}
	op.Security = []map[string][]string{} // an empty list says that no token is needed
	if !r.open {
		op.Security = []map[string][]string{{bearerScheme: {}}}
		op.Description = strings.TrimSpace(r.about + "\n\nRole: " + r.roles() + ".")
	}
	op.DefaultStatus = http.StatusOK
	if r.creates {
		op.DefaultStatus = http.StatusCreated
	}
	for _, match := range pathParameter.FindAllStringSubmatch(path, -1) {
		op.Parameters = append(op.Parameters, &huma.Param{Name: match[1], In: "path", Required: true,
			Description: pathParameters[match[1]], Schema: &huma.Schema{Type: huma.TypeString}})
	}
	return op
}

func fileContent(mediaTypes []string) map[string]*huma.MediaType {
	content := map[string]*huma.MediaType{}
	for _, mediaType := range mediaTypes {
		content[mediaType] = &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}}
	}
	return content
}

// documentStatuses lists what a route can answer besides its usual success. Each client error
// has the body of huma's default response, which covers every other status.
func (r *route) documentStatuses(op *huma.Operation) {
	if r.mayWait {
		op.Responses[strconv.Itoa(http.StatusAccepted)] = &huma.Response{Content: op.Responses[strconv.Itoa(op.DefaultStatus)].Content,
			Description: "The change is not yet made: it waits for a second person, as `waiting` describes."}
	}
	add := func(status int, description string) {
		op.Responses[strconv.Itoa(status)] = &huma.Response{Description: description, Content: op.Responses["default"].Content}
	}
	if r.open {
		add(http.StatusMethodNotAllowed, "The request has another method.")
		return
	}
	add(http.StatusUnauthorized, "The token is absent, unknown or revoked.")
	add(http.StatusForbidden, "The token has another role, or is for another portfolio.")
	add(http.StatusUnprocessableEntity, "A value is wrong. Nothing was written.")
	if len(op.Parameters) > 0 {
		add(http.StatusNotFound, "A name in the request is not on record.")
	}
	if op.Method != http.MethodGet {
		add(http.StatusConflict, "The request contradicts the record. Nothing was written.")
	}
}
