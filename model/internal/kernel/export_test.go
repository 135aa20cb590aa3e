package kernel

// EachLevel lets the test of a whole fit, which imports the model, choose the kernels.
var EachLevel = eachLevel
