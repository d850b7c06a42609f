// Package chromium drives a real browser in tests, and has axe-core check each
// page that it comes to against WCAG 2.2 AA.
//
// With SLUIER_SCREENSHOTS set to a folder, it also saves a picture of each page.
package chromium

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

// A Browser is one tab with cookies of its own.
type Browser struct {
	t     testing.TB
	ctx   context.Context
	axe   string
	pages int
}

// A Setup is who sits at the browser.
type Setup struct {
	Language string // "nl" or "en"
	Phone    bool   // 320 pixels wide, and in dark mode
}

// Both covers both languages, both widths and both colour schemes in two runs.
var Both = []Setup{{"nl", false}, {"en", true}}

var npmRoot = sync.OnceValue(func() string {
	out, _ := exec.Command("npm", "root", "--global").Output() // without npm, axe-core is not found
	return strings.TrimSpace(string(out))
})

// Open starts Chromium, which can reach loopback only.
func Open(t testing.TB, setup Setup) *Browser {
	t.Helper()
	program := testpeer.Program(t, "chromium")
	axe, err := os.ReadFile(filepath.Join(npmRoot(), "axe-core", "axe.min.js"))
	if err != nil {
		testpeer.Missing(t, "the global npm package axe-core")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"))
	ctx, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)

	width, colours := int64(1200), "light"
	if setup.Phone {
		width, colours = 320, "dark"
	}
	b := &Browser{t: t, ctx: ctx, axe: string(axe)}
	run(b, chromedp.EmulateViewport(width, 720))
	_, mediaErr := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: colours}},
	})
	_, headerErr := chromedp.Call(ctx, network.SetExtraHTTPHeaders, network.SetExtraHTTPHeadersParams{
		Headers: network.Headers{"Accept-Language": setup.Language},
	})
	if err := errors.Join(mediaErr, headerErr); err != nil {
		t.Fatal(err)
	}
	return b
}

// Go opens a URL.
func (b *Browser) Go(url string) {
	b.t.Helper()
	b.arrive(chromedp.Navigate(url))
}

// Click clicks what leads to another page.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	b.need(selector)
	b.arrive(chromedp.Click(chromedp.CSS(selector)))
}

// Tick clicks what stays on the page: a check box, a radio button, a summary.
func (b *Browser) Tick(selector string) {
	b.t.Helper()
	b.need(selector)
	run(b, chromedp.Click(chromedp.CSS(selector)))
}

// Type fills in a field.
func (b *Browser) Type(selector, text string) {
	b.t.Helper()
	b.need(selector)
	evaluate[string](b, fmt.Sprintf("document.querySelector(%q).value = ''", selector))
	run(b, chromedp.SendKeys(chromedp.CSS(selector), text))
}

// TabTo presses Tab until the focus is on selector.
func (b *Browser) TabTo(selector string) {
	b.t.Helper()
	for range 40 {
		run(b, chromedp.KeyEvent("\t"))
		if evaluate[bool](b, fmt.Sprintf("document.activeElement.matches(%q)", selector)) {
			return
		}
	}
	b.t.Fatalf("the keyboard does not reach %s", selector)
}

// Press types keys, of which the last leads to another page.
func (b *Browser) Press(keys string) {
	b.t.Helper()
	b.arrive(chromedp.KeyEvent(keys))
}

// Text returns the text of the first element that selector finds.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	b.need(selector)
	return strings.TrimSpace(evaluate[string](b, fmt.Sprintf("document.querySelector(%q).textContent", selector)))
}

// URL returns the address of the page.
func (b *Browser) URL() string { return evaluate[string](b, "location.href") }

// need fails at once, where chromedp would wait for an element to appear.
func (b *Browser) need(selector string) {
	b.t.Helper()
	if !evaluate[bool](b, fmt.Sprintf("document.querySelector(%q) !== null", selector)) {
		b.t.Fatalf("no %s on %s:\n%s", selector, b.URL(), evaluate[string](b, "document.body.innerText"))
	}
}

const findViolations = `axe.run({resultTypes: ["violations"], rules: {"target-size": {enabled: true}}}).then(r =>
	r.violations.map(v => v.id + ": " + v.nodes.map(n => n.html).join(" "))
	.concat(document.documentElement.scrollWidth > innerWidth ? ["the page scrolls sideways"] : []))`

func (b *Browser) arrive(action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, stop := context.WithTimeout(b.ctx, time.Minute)
	defer stop()
	if _, err := chromedp.RunResponse(ctx, action); err != nil {
		b.t.Fatalf("no new page after %s: %v", b.URL(), err)
	}
	evaluate[int](b, b.axe+";0")
	for _, violation := range evaluate[[]string](b, findViolations) {
		b.t.Errorf("%s: %s", b.URL(), violation)
	}
	b.pages++
	if dir := os.Getenv("SLUIER_SCREENSHOTS"); dir != "" {
		picture := run(b, chromedp.FullScreenshot(100))
		name := fmt.Sprintf("%s-%02d.png", strings.ReplaceAll(b.t.Name(), "/", "-"), b.pages)
		if err := os.WriteFile(filepath.Join(dir, name), picture, 0o644); err != nil {
			b.t.Fatal(err)
		}
	}
}

func evaluate[T any](b *Browser, script string) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func run[T any](b *Browser, action chromedp.Action[T]) T {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}
