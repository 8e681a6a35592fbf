// All of the Java library that a program may use, besides System.out and System.err.
// A native method gives an unknown value and calls nothing.
package java.lang;

public class Object {
  public boolean equals(Object other) { return this == other; }
  public native int hashCode();
  public String toString() { return Library.describe(this); }
}

public final class String {
  public String() {}
  public String(String original) {}
  public native boolean equals(Object other);
  public native int hashCode();
  public native int length();
  public native boolean isEmpty();
  public String toString() { return this; }
}

public interface Runnable {
  void run();
}

// The calls that the library makes. No answer lists them.
abstract class Library {
  static String describe(Object object) {
    object.hashCode();
    return "";
  }

  static void stringify(Object object) {
    if (object != null) object.toString();
  }
}
