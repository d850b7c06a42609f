// Package strain holds the tests of a whole scheme under strain: too much input,
// too many logins, and a full disk. Some limit their process's memory or files,
// and so run in a process of their own.
package strain
