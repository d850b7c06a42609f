package chromium

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
)

// Download clicks what gives a file, and returns that.
func (b *Browser) Download(selector string) []byte {
	b.t.Helper()
	ctx, stop := context.WithTimeout(b.ctx, time.Minute)
	defer stop()
	dir := b.t.TempDir()
	if _, err := chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: browser.SetDownloadBehaviorBehaviorAllowAndName, DownloadPath: dir, EventsEnabled: new(true),
	}); err != nil {
		b.t.Fatal(err)
	}
	progress := chromedp.BrowserEvents(ctx, browser.DownloadProgress)
	b.Tick(selector)
	for event, err := range progress {
		if err != nil {
			b.t.Fatalf("no file from %s: %v", selector, err)
		}
		if event.State == browser.DownloadProgressStateCompleted {
			file, err := os.ReadFile(filepath.Join(dir, event.GUID))
			if err != nil {
				b.t.Fatal(err)
			}
			return file
		}
	}
	b.t.Fatalf("no file from %s", selector)
	return nil
}
