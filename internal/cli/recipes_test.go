package cli

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")
	blockTitle  = regexp.MustCompile(`title="(.+)"`)
)

// A recipeReader follows a recipe in docs/recipes, with free ports for the usual ones.
type recipeReader struct {
	t   *testing.T
	dir string
}

// followRecipe saves each block that has a title, starts the block "sh serve",
// and runs each block "sh". It returns what the last one printed. The edits
// are pairs of old and new text.
func followRecipe(t *testing.T, name string, prepare func(recipeReader), edits ...string) (output string) {
	t.Parallel()
	testpeer.Program(t, "bash")
	s, r := sandboxtest.New(t), recipeReader{t, t.TempDir()}
	xt.Check(t, os.Symlink(s.Dir, filepath.Join(r.dir, defaultDir)))
	prepare(r)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	xt.Check(t, err)
	doc, err := os.ReadFile(filepath.Join(testpeer.Checkout(t), "docs", "recipes", name+".md"))
	xt.Check(t, err)
	recipe := strings.NewReplacer(append(edits, "http://127.0.0.1:8470", s.URL, "127.0.0.1:3000", free.Addr().String(),
		"provider check", "provider check --delay 0s")...).Replace(string(doc))

	for _, block := range fencedBlock.FindAllStringSubmatch(recipe, -1) {
		switch info, code := block[1], block[2]; {
		case blockTitle.MatchString(info):
			xt.Check(t, os.WriteFile(filepath.Join(r.dir, blockTitle.FindStringSubmatch(info)[1]), []byte(code), 0o600))
		case info == "sh serve":
			xt.Check(t, free.Close())
			r.serve(code)
		case info == "sh":
			output = r.run(code)
		}
	}
	return output
}

func (r recipeReader) shell(script string) *exec.Cmd {
	cmd := exec.CommandContext(r.t.Context(), "bash", "-ec", script)
	cmd.Dir, cmd.WaitDelay = r.dir, time.Second
	return cmd
}

func (r recipeReader) run(script string) string {
	output, err := r.shell(script).CombinedOutput()
	if err != nil {
		r.t.Fatalf("%s%s%v", script, output, err)
	}
	return string(output)
}

// serve returns once the server has named its address.
func (r recipeReader) serve(command string) {
	cmd := r.shell("exec env " + command)
	log, err := cmd.StdoutPipe()
	xt.Check(r.t, err)
	cmd.Stderr = cmd.Stdout
	xt.Check(r.t, cmd.Start())
	lines, done := bufio.NewScanner(log), make(chan struct{})
	for lines.Scan() && !strings.Contains(lines.Text(), "http://127.0.0.1:") {
		r.t.Log(lines.Text())
	}
	go func() {
		defer close(done)
		for lines.Scan() {
			r.t.Log(lines.Text())
		}
	}()
	r.t.Cleanup(func() {
		<-done
		_ = cmd.Wait() // it was killed
	})
}

var passedOutcome = regexp.MustCompile(`(?m)^[a-z-]+ +ok `)

func passesEveryOutcome(t *testing.T, report string) {
	if got := len(passedOutcome.FindAllString(report, -1)); got != 12 {
		t.Errorf("%d outcomes passed:\n%s", got, report)
	}
}

func TestRecipeForSimpleSAMLphp(t *testing.T) {
	testpeer.File(t, "/usr/share/simplesamlphp/www")
	testpeer.Program(t, "curl")
	if exec.Command(testpeer.Program(t, "php"), "--ri", "soap").Run() != nil {
		testpeer.Missing(t, "PHP's extension soap")
	}
	passesEveryOutcome(t, followRecipe(t, "simplesamlphp", func(recipeReader) {}))
}

func linkGlobalPackages(r recipeReader) {
	root := strings.TrimSpace(r.run(testpeer.Program(r.t, "npm") + " root --global"))
	testpeer.File(r.t, filepath.Join(root, "openid-client"))
	xt.Check(r.t, os.Symlink(root, filepath.Join(r.dir, "node_modules")))
}

func TestRecipeForNode(t *testing.T) {
	passesEveryOutcome(t, followRecipe(t, "node", linkGlobalPackages))
}

func TestCheckCatchesAClientThatSkipsTheSignatureAndTheLevel(t *testing.T) {
	report := followRecipe(t, "node", linkGlobalPackages,
		"oidc.enableNonRepudiationChecks, ", "", "!levels.includes(tokens.claims().acr)", "false",
		`sluier provider check --success "Logged in as 999990019"`, "! sluier provider check --delay 0s")
	if !regexp.MustCompile(`(?s)wrong-level +wrongly accepted.*bad-signature +wrongly accepted.*2 of 12`).MatchString(report) {
		t.Error(report)
	}
}

func TestRecipeForGo(t *testing.T) {
	passesEveryOutcome(t, followRecipe(t, "go", func(r recipeReader) {
		// In place of 'go mod tidy', which needs the network.
		r.run(fmt.Sprintf("cp %q/go.* .", testpeer.Checkout(t)))
	}))
}
