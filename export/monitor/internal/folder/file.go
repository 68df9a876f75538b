package folder

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
)

// WriteFile makes a file whole or not at all, even if the power fails, and returns its size.
func WriteFile(path string, write func(io.Writer) error) (size int64, err error) {
	return replaceFile(path, write, (*os.File).Sync)
}

// writeCopy is WriteFile for what the folder has elsewhere too, and so need not wait for the disk.
func writeCopy(path string, write func(io.Writer) error) error {
	_, err := replaceFile(path, write, func(*os.File) error { return nil })
	return err
}

// replaceFile gives the draft one name in each folder, so that kills leave no more than one behind.
// So two goroutines must not write to one folder at once.
func replaceFile(path string, write func(io.Writer) error, sync func(*os.File) error) (size int64, err error) {
	draft := filepath.Join(filepath.Dir(path), ".draft")
	file, err := os.Create(draft)
	if err != nil {
		return 0, err
	}
	err = write(countingWriter{file, func(n int) { size += int64(n) }})
	err = cmp.Or(err, sync(file), file.Close())
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft) // the first error is the one that matters
	}
	return size, err
}

type countingWriter struct {
	w     io.Writer
	count func(int)
}

func (c countingWriter) Write(b []byte) (int, error) {
	n, err := c.w.Write(b)
	c.count(n)
	return n, err
}
