/* Stands for a compiler under wine: it leaves its words for wine.py, and gives back the reply. */
#include <direct.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

int _dowildcard = 0;

int main(int count, char **words)
{
    char folder[1000], draft[1000], request[1000], reply[1000];
    const char *mailbox = getenv("RELAY");
    sprintf(draft, "%s\\%lu.draft", mailbox, GetCurrentProcessId());
    sprintf(request, "%s\\%lu.request", mailbox, GetCurrentProcessId());
    sprintf(reply, "%s\\%lu.reply", mailbox, GetCurrentProcessId());
    FILE *file = fopen(draft, "wb");
    _getcwd(folder, sizeof folder);
    fwrite(folder, 1, strlen(folder) + 1, file);
    for (int k = 0; k < count; k++) fwrite(words[k], 1, strlen(words[k]) + 1, file);
    fclose(file);
    rename(draft, request);

    while (!(file = fopen(reply, "rb"))) Sleep(10);
    const int status = fgetc(file);
    for (int c; (c = fgetc(file)) != EOF;) putchar(c);
    fclose(file);
    remove(reply);
    return status;
}
