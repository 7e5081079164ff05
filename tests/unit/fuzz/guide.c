// Runs libFuzzer on a thread of an instrumented furrow, and lets a test drive it over a socket.
// So the Rust needs no foreign calls, and a whole daemon can be the target. guide.rs is the other end.
//
// Each message is its length and its bytes. The test sends libFuzzer's arguments. Then it is asked,
// with one letter and an input, to run that ('R') or to change it ('C'). Its answer to a change is
// the new input, or nothing to leave that to libFuzzer.

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

int LLVMFuzzerRunDriver(int *count, char ***arguments, int (*run)(const uint8_t *, size_t));
size_t LLVMFuzzerMutate(uint8_t *input, size_t size, size_t most);

static int listener, test;
static char answer[1 << 17];

// libFuzzer would end the process on its way out, so once the test has gone this thread just rests.
static void expect(ssize_t got, size_t wanted) {
    while (got != (ssize_t)wanted) pause();
}

static size_t receive(void) {
    uint32_t size = 0;
    expect(recv(test, &size, sizeof size, MSG_WAITALL), sizeof size);
    if (size >= sizeof answer) abort();
    if (size > 0) expect(recv(test, answer, size, MSG_WAITALL), size);
    return size;
}

static size_t ask(char letter, const uint8_t *input, uint32_t size) {
    char head[1 + sizeof size] = {letter};
    memcpy(head + 1, &size, sizeof size);
    expect(send(test, head, sizeof head, MSG_NOSIGNAL), sizeof head);
    expect(send(test, input, size, MSG_NOSIGNAL), size);
    return receive();
}

static int run(const uint8_t *input, size_t size) {
    ask('R', input, size);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *input, size_t size, size_t most, unsigned seed) {
    (void)seed;
    size_t changed = ask('C', input, size);
    if (changed == 0 || changed > most) return LLVMFuzzerMutate(input, size, most);
    memcpy(input, answer, changed);
    return changed;
}

static void *drive(void *unused) {
    test = accept(listener, NULL, NULL);
    char *words[32] = {0}, **arguments = words, *lines = strndup(answer, receive());
    int count = 0;
    while (count < 31 && (words[count] = strsep(&lines, "\n"))) count++;
    LLVMFuzzerRunDriver(&count, &arguments, run);
    return unused;
}

__attribute__((constructor)) static void start(void) {
    const char *path = getenv("FURROW_FUZZ_SOCKET");
    if (!path) return;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strncpy(address.sun_path, path, sizeof address.sun_path - 1);
    listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    pthread_t thread;
    if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, 1) ||
        pthread_create(&thread, NULL, drive, NULL))
        abort();
}
