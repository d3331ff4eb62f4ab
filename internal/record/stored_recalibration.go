package record

// RecalibrationOptions is the stored form of a recalibration's parameters. Its period is in the run's [Sample].
type RecalibrationOptions struct {
	// Method is the version of the method that computed it.
	Method int `json:"method"`
	// Parent is the version that was recalibrated, such as pd@3.
	Parent  string  `json:"parent"`
	BadRate float64 `json:"bad_rate,omitempty"`
	// Where is the condition that the loans met, whether it was given or the parent's own.
	Where string `json:"where,omitempty"`
}
