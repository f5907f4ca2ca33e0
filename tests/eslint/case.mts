// The rules' tests lint each of their cases as the text of this file.
export {};
