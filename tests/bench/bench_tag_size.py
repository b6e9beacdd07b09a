"""What the tag core, with the paper's suite, takes of a Cortex-M0. Linked, not run."""
from tempfile import TemporaryDirectory

from firmware import Firmware


def main():
    print("| User words | Flash, bytes | Static RAM | Worst-case stack |\n|---|---|---|---|")
    for user_words in (32, 256):
        with TemporaryDirectory() as folder:
            tag = Firmware(folder, user_words)
        print(f"| {user_words} | {tag.flash} | {tag.ram} | {tag.stack} |")


if __name__ == "__main__":
    main()
