// Plays a Sigsum log. Its tree, its signature, the witness client, the reader of the policy and the
// check of the cosignature are all Sigsum's own code.
//
//	sigsum-log SEED                           prints the log's verifier key
//	sigsum-log SEED POLICY-FILE OLD-SIZE SIZE prints the answer of the policy's witness as JSON
package main

import (
	"context"
	"encoding/base64"
	"fmt"
	"log"
	"os"
	"strconv"
	"time"

	"sigsum.org/sigsum-go/pkg/api"
	"sigsum.org/sigsum-go/pkg/checkpoint"
	"sigsum.org/sigsum-go/pkg/client"
	"sigsum.org/sigsum-go/pkg/crypto"
	"sigsum.org/sigsum-go/pkg/merkle"
	"sigsum.org/sigsum-go/pkg/policy"
	"sigsum.org/sigsum-go/pkg/requests"
	"sigsum.org/sigsum-go/pkg/types"
)

// As long as a Sigsum log waits for a witness.
const patience = 10 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func verifierKey(key crypto.PublicKey) string {
	origin := types.SigsumCheckpointOrigin(&key)
	typed := base64.StdEncoding.EncodeToString(append([]byte{1}, key[:]...))
	return fmt.Sprintf("%s+%x+%s", origin, checkpoint.NewLogKeyId(origin, &key), typed)
}

func requestFor(signer crypto.Signer, oldSize, size uint64) requests.AddCheckpoint {
	tree := merkle.NewTree()
	for index := range size {
		leaf := merkle.HashLeafNode(fmt.Appendf(nil, "leaf %d", index))
		tree.AddLeafHash(&leaf)
	}
	head := types.TreeHead{Size: size, RootHash: tree.GetRootHash()}
	key := signer.Public()
	origin := types.SigsumCheckpointOrigin(&key)
	return requests.AddCheckpoint{
		OldSize: oldSize,
		Proof:   types.ConsistencyProof{Path: must(tree.ProveConsistency(oldSize, size))},
		Checkpoint: checkpoint.Checkpoint{
			SignedTreeHead: must(head.Sign(signer)),
			Origin:         origin,
			KeyId:          checkpoint.NewLogKeyId(origin, &key),
		},
	}
}

func submit(rules *policy.Policy, logKey crypto.PublicKey, request requests.AddCheckpoint) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	witness := rules.GetWitnessesWithUrl()[0]
	asker := client.New(client.Config{UserAgent: "sigsum-log", URL: witness.URL})
	lines, err := asker.AddCheckpoint(ctx, request)
	if size, isConflict := api.ErrorConflictOldSize(err); isConflict {
		fmt.Printf("{\"witnessSize\":%d}\n", size)
		return
	}
	cosignature := must(request.Checkpoint.VerifyCosignatureByKey(must(lines, err), &witness.PublicKey))
	cosigned := types.CosignedTreeHead{
		SignedTreeHead: request.Checkpoint.SignedTreeHead,
		Cosignatures:   map[crypto.Hash]types.Cosignature{crypto.HashBytes(witness.PublicKey[:]): cosignature},
	}
	logHash := crypto.HashBytes(logKey[:])
	if err := rules.VerifyCosignedTreeHead(&logHash, &cosigned); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("{\"cosignedAt\":%d}\n", cosignature.Timestamp)
}

func main() {
	args := os.Args[1:]
	if len(args) != 1 && len(args) != 4 {
		log.Fatal("usage: sigsum-log SEED [POLICY-FILE OLD-SIZE SIZE]")
	}
	secret := crypto.PrivateKey(crypto.HashBytes([]byte(args[0])))
	signer := crypto.NewEd25519Signer(&secret)
	if len(args) == 1 {
		fmt.Println(verifierKey(signer.Public()))
		return
	}
	oldSize, size := must(strconv.ParseUint(args[2], 10, 64)), must(strconv.ParseUint(args[3], 10, 64))
	submit(must(policy.ReadPolicyFile(args[1])), signer.Public(), requestFor(signer, oldSize, size))
}
