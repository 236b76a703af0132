module sigsum-log

go 1.27

require sigsum.org/sigsum-go v1.0.0

require (
	filippo.io/edwards25519 v1.2.0 // indirect
	golang.org/x/net v0.61.0 // indirect
	golang.org/x/text v0.43.0 // indirect
)
