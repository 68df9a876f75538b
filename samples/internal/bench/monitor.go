package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"
)

// monitorKeepSize is small, so that a third of the month already fills the folder.
const monitorKeepSize = 192 << 20

// A monitorRun is what one run of the monitor took.
type monitorRun struct {
	result
	folder float64 // the largest size that was seen, in MB
}

// monitor runs it on a third of the month and on all of it. What has levelled off is the same in both.
func (b *bench) monitor() []row {
	third, whole := b.runMonitor(tenDays), b.runMonitor(month)
	rate := float64(b.messages[month]) / whole.wall.Seconds()
	return []row{{"`monitor`, month", whole.result, fmt.Sprintf("its first 10 days: %v, folder %.0f MB", third.result, third.folder), []target{
		{"100,000 messages a second", fmt.Sprintf("%.0f a second", rate), rate >= 100_000},
		{"memory within 1.2 times", fmt.Sprintf("%.2f times", whole.peak/third.peak), whole.peak <= 1.2*third.peak},
		{fmt.Sprintf("folder under %.0f MB", monitorKeepSize/megabyte), fmt.Sprintf("%.0f MB", whole.folder), whole.folder < monitorKeepSize/megabyte},
	}}}
}

var metricsAddress = regexp.MustCompile(`http://\S+/metrics`)

func (b *bench) runMonitor(capture string) (r monitorRun) {
	if b.err != nil {
		return r
	}
	dir := b.path("monitor")
	b.err = os.RemoveAll(dir)
	defer os.RemoveAll(dir)
	cmd := exec.Command(b.binary, "monitor", b.path(capture), "--state", dir, "--keep-size", fmt.Sprint(monitorKeepSize), "--metrics", "127.0.0.1:0")
	stderr, err := cmd.StderrPipe()
	start := time.Now()
	b.err = cmp.Or(b.err, err, cmd.Start())
	if b.err != nil {
		return r
	}
	lines := bufio.NewReader(stderr)
	first, _ := lines.ReadString('\n')
	ended := make(chan []byte)
	go func() {
		rest, _ := io.ReadAll(lines)
		ended <- rest
	}()
	scrapes := 0
	for tick := time.Tick(time.Second); ; {
		select {
		case <-tick:
			r.folder = max(r.folder, folderSize(dir)/megabyte)
			if scrape(metricsAddress.FindString(first)) {
				scrapes++
			}
		case rest := <-ended:
			err := cmd.Wait()
			if err == nil && scrapes == 0 {
				err = errors.New("no scrape of its metrics succeeded")
			}
			if err != nil {
				b.err = fmt.Errorf("monitor: %w: %s%s", err, first, rest)
				return r
			}
			r.result = b.resultOf(cmd, time.Since(start))
			return r
		}
	}
}

func scrape(url string) bool {
	response, err := http.Get(url)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return err == nil && response.StatusCode == http.StatusOK
}

func folderSize(dir string) (bytes float64) {
	_ = filepath.WalkDir(dir, func(_ string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return nil //nolint:nilerr // the monitor deletes files meanwhile
		}
		if info, err := d.Info(); err == nil {
			bytes += float64(info.Size())
		}
		return nil
	})
	return bytes
}
