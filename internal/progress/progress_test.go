package progress

import (
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyLongWorkIsShownAndItsLineIsWiped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		ctx, stop := show(t.Context(), &screen)
		quick := Begin(ctx, "opening", 0)
		time.Sleep(time.Second)
		quick.End()

		slow := Begin(ctx, "reading", 100)
		slow.Add(20)
		time.Sleep(time.Second + time.Millisecond)
		slow.End()
		time.Sleep(time.Second)
		stop()

		const line = "reading: 20%, about 4 s left"
		if want := "\r" + line + "\r\r" + strings.Repeat(" ", len(line)) + "\r"; screen.String() != want {
			t.Errorf("the terminal got %q, want %q", screen.String(), want)
		}
	})
}

func TestAFileIsShownNothing(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/log")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	ctx, stop := OnTerminal(t.Context(), file)
	defer stop()
	if Begin(ctx, "reading", 1).display != nil {
		t.Error("progress would be written to a file")
	}
}
