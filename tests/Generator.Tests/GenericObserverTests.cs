namespace Phased.Generator.Tests;

public sealed class GenericObserverTests
{
    [Theory]
    [InlineData("public void On<T>([Observes] T e) where T : Animal", "Dog")]
    [InlineData("private void On<T>([Observes] T e) where T : struct", "Int32 ValueTuple`2")]
    [InlineData("private static void On<T>([Observes] T e) where T : unmanaged", "Int32")]
    [InlineData("public void On<T>([Observes] T? e) where T : struct, IComparable<T>, IConvertible", "Int32")]
    [InlineData("public void On<T>([Observes] T[] e)", "Dog Int64")]
    [InlineData("public void On<T>([Observes] T[] e) where T : class, new()", "Dog")]
    [InlineData("public void On<T>([Observes] Box<T> e)", "List`1 String")]
    [InlineData("public void On<T>([Observes] Box<List<T>> e)", "Byte")]
    [InlineData("public void On<T>([Observes] Box<IEnumerable<T>> e)", "")]
    [InlineData("public void On<T>([Observes] IBox<IEnumerable<T>> e)", "Byte Char")]
    [InlineData("public void On<T, U>([Observes] (U, T) e)", "String")]
    [InlineData("public void On<T>([Observes] (T, T) e)", "")]
    public async Task Fire_GenericMethod_ReachesItWhenThePayloadFits(string observer, string expected)
    {
        var heard = await new TestProject($$"""
            public class Animal;
            public class Dog : Animal;
            public interface IBox<out T>;
            public class Box<T> : IBox<T>;
            public class TextBox : Box<string>;
            public class Observers { {{observer}} => Heard(typeof(T).Name); }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    foreach (var payload in new object[] { new Dog(), 1, (1, "a"), new Dog[1], new long[1], new TextBox(), new Box<List<byte>>() })
                    {
                        p.Fire(payload);
                    }
                }
            }
            """).RunAsync();

        Assert.Equal(expected, string.Join(' ', heard));
    }

    [Fact]
    public async Task Fire_OpenGenericClass_BuildsOneInstanceForEachClosedClass()
    {
        var heard = await new TestProject("""
            public record Saved<T>;
            public abstract class Counter<TEvent>
            {
                protected int Calls;
                private void Count([Observes(Priority = 1)] TEvent e) => Calls++;
            }
            public sealed class Audit<T>(IEvent<T> unused) : Counter<Saved<T>> where T : struct
            {
                private void On([Observes] Saved<T> e) => Heard($"{typeof(T).Name} {Calls} {unused is not null}");
            }
            public static class Outer<T>
            {
                public static class Inner { private static void On<U>([Observes] KeyValuePair<T, U> e) => Heard($"{e.Key} {e.Value}"); }
            }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    foreach (var payload in new object[] { new Saved<int>(), new Saved<int>(), new Saved<long>(), new Saved<string>(), KeyValuePair.Create("k", 1) })
                    {
                        p.Fire(payload);
                    }
                }
            }
            """).RunAsync();

        Assert.Equal(["Int32 1 True", "Int32 2 True", "Int64 1 True", "k 1"], heard);
    }

    [Fact]
    public async Task Fire_EventDoesNotGiveTheClassItsArguments_RunsOnEachRegisteredForm()
    {
        var heard = await new TestProject("""
            public record Saved<T>;
            public abstract class Named { private void On([Observes] string e) => Heard($"{e} {GetType().GenericTypeArguments[0].Name}"); }
            public sealed class Cache<T> : Named
            {
                public int Calls;
                public static void Static([Observes] List<T> e) => Heard("static");
                public void Bound([Observes] Saved<T> e) => Calls += 1;
                private void Clear([Observes] int e) => Calls += 10;
                public void Generic<U>([Observes] U[] e) => Calls += 100;
            }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddSingleton<Cache<long>>().AddScoped<Named, Cache<Uri>>().AddEvents();
                    foreach (var payload in new object[] { new Saved<long>(), 1, new byte[1], "inherited", new List<long>() })
                    {
                        p.Fire(payload);
                    }

                    Heard($"{p.Scope.GetRequiredService<Cache<long>>().Calls} {((Cache<Uri>)p.Scope.GetRequiredService<Named>()).Calls}");
                }
            }
            """).RunAsync();

        Assert.Equal(["111 110", "inherited Int64", "inherited Uri", "static"], heard);
    }
}
