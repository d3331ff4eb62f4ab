package scorecard

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// format numbers the card's JSON. Digests are taken over that JSON, so a field
// may be added to a format only if it is omitted when empty.
const format = 1

// document is a card's JSON.
type document struct {
	Format int `json:"format"`
	Definition
}

// Parse reads a card from the JSON that [Card.MarshalJSON] writes.
func Parse(data []byte) (*Card, error) {
	// The features are decoded apart, and one at a time; see decodeList.
	var outline struct {
		document
		Features json.RawMessage `json:"features"`
	}
	decoder := strictDecoder(data)
	err := decoder.Decode(&outline)
	doc := outline.document
	switch {
	case doc.Format > format:
		return nil, fmt.Errorf("the card has format %d and this build reads up to %d; upgrade Scorebook", doc.Format, format)
	case err != nil:
		return nil, fmt.Errorf("not a card's JSON: %w", err)
	case doc.Format != format:
		return nil, errors.New(`not a card's JSON: it has no "format"`)
	case len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0:
		return nil, errors.New("not a card's JSON: more text follows the card")
	}
	doc.Features, err = decodeList("features", outline.Features, decodeFeature)
	if err != nil {
		return nil, err
	}
	doc.canonicalise()
	card := &Card{def: doc.Definition}
	if err := card.compile(); err != nil {
		return nil, err
	}
	card.encoded, err = json.Marshal(doc)
	return card, err
}

func strictDecoder(data []byte) *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder
}

// longestList bounds a card's features, and a feature's bins and products.
const longestList = 250_000

// decodeList decodes a JSON array, and stops at the first element that is refused.
// Package json would decode them all first, and a few megabytes of {} would then
// take most of a gigabyte.
func decodeList[T any](name string, array json.RawMessage, decode func(*json.Decoder) (T, error)) ([]T, error) {
	if len(array) == 0 || string(array) == "null" {
		return nil, nil
	}
	decoder := strictDecoder(array)
	if opening, _ := decoder.Token(); opening != json.Delim('[') {
		return nil, fmt.Errorf("not a card's JSON: %q is not an array", name)
	}
	var list []T
	for decoder.More() {
		element, err := decode(decoder)
		if err != nil {
			return nil, err
		}
		if len(list) == longestList {
			return nil, fmt.Errorf("it has over %d %s, which no card needs", longestList, name)
		}
		list = append(list, element)
	}
	return list, nil
}

func decodeFeature(decoder *json.Decoder) (Feature, error) {
	var outline struct {
		Feature
		Bins     json.RawMessage `json:"bins"`
		Products json.RawMessage `json:"products"`
	}
	if err := decoder.Decode(&outline); err != nil {
		return Feature{}, fmt.Errorf("not a card's JSON: %w", err)
	}
	f := outline.Feature
	var binsErr, productsErr error
	f.Bins, binsErr = decodeList("bins", outline.Bins, decodeBin)
	f.Products, productsErr = decodeList("products", outline.Products, decodeProduct)
	err := errors.Join(binsErr, productsErr)
	switch {
	case Fold(f.Name) == "":
		err = errFeatureName
	case err == nil && len(f.Bins) == 0:
		err = errors.New("it has no bins")
	}
	if err != nil {
		return f, fmt.Errorf("feature %q: %w", f.Name, err)
	}
	return f, nil
}

func decodeBin(decoder *json.Decoder) (bin Bin, err error) {
	if err := decoder.Decode(&bin); err != nil {
		return bin, fmt.Errorf("not a card's JSON: %w", err)
	}
	if bin.Kind == "" {
		return bin, errors.New("a bin has no kind; give it range, special, categories, other or missing")
	}
	return bin, nil
}

func decodeProduct(decoder *json.Decoder) (product Product, err error) {
	if err := decoder.Decode(&product); err != nil {
		return product, fmt.Errorf("not a card's JSON: %w", err)
	}
	if product.With == "" {
		return product, errors.New("a product does not name its other feature")
	}
	return product, nil
}

// canonicalise removes differences that no export could show, so that they do
// not change the digest.
func (d *Definition) canonicalise() {
	d.Base, d.Scaling.Score = unsigned(d.Base), unsigned(d.Scaling.Score)
	for i := range d.Features {
		f := &d.Features[i]
		f.Average, f.Center, f.Slope = unsigned(f.Average), unsigned(f.Center), unsigned(f.Slope)
		for j, bin := range f.Bins {
			f.Bins[j] = bin.canonical()
		}
		for j, product := range f.Products {
			f.Products[j].Points = unsigned(product.Points)
		}
	}
}

// MarshalJSON returns the card's canonical, self-contained JSON.
func (c *Card) MarshalJSON() ([]byte, error) { return slices.Clone(c.encoded), nil }

// Digest returns the SHA-256 of the card's canonical JSON, in hexadecimal.
func (c *Card) Digest() string {
	sum := sha256.Sum256(c.encoded)
	return hex.EncodeToString(sum[:])
}
