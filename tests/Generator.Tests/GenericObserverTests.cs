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

    [Theory]
    [InlineData("void On<T>([Observes] Box<T> e) => Heard(typeof(T).Name);", "Dog Int32 ValueTuple`2")]
    [InlineData("static void On<T>([Observes] T e) where T : Animal => Heard(typeof(T).Name);", "Dog")]
    [InlineData("void On<T>([Observes] in Box<T> e, IEvent<T[]> more) where T : unmanaged => Heard(typeof(T).Name);", "Int32")]
    [InlineData("void On<T>([Observes, Red] T e) => Heard(typeof(T).Name);", "String")]
    [InlineData("async Task On<T>(Animal? absent = null, [Observes] List<T>? e = null) => Heard(typeof(T).Name + absent + await Task.FromResult(1));", "Dog1")]
    [InlineData("void On<T>([Observes] Box<T> e) where T : Animal => Heard(1); void On([Observes] Box<int> e) => Heard(2); void On<T>(Box<T[]> e) { }", "1 2")]
    [InlineData("class Audit<T>(IEvent<T> source) where T : class { void On([Observes] Box<T> e) => Heard(typeof(T).Name + (source is null)); }", "DogFalse")]
    [InlineData("static class Audit<T> { static void On<U>([Observes] Box<(T, U)> e) => Heard(typeof(U).Name); }", "String")]
    [InlineData("abstract class Base<T> { void On([Observes] T e) => Heard(GetType().Name); } class Kennel : Base<Dog>;", "Kennel")]
    [InlineData("class Base<T> where T : struct { void On([Observes] Box<T> e) => Heard(GetType().Name); } class Sub<U> : Base<U> where U : unmanaged;", "Base`1 Base`1 Sub`1")]
    [InlineData("public class Audit<T>(Audit<T>.Tool? tool = null) { public class Tool; class Own; void On([Observes] List<T> e, Own? own = null) => Heard(tool is null); }", "True")]
    public async Task Fire_GenericObserverWithPrivateTypes_ReachesItWhenThePayloadFits(string members, string expected)
    {
        var heard = await new TestProject($$"""
            public class Program
            {
                class Animal;
                class Dog : Animal;
                class Box<T>;
                class RedAttribute : QualifierAttribute;
                {{members}}
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    p.Fire("red", new RedAttribute());
                    foreach (var payload in new object[] { new Dog(), new Box<Dog>(), new Box<int>(), new Box<(int, string)>(), new List<Dog>() })
                    {
                        p.Fire(payload);
                    }
                }
            }
            """).RunAsync();

        Assert.Equal(expected, string.Join(' ', heard));
    }

    [Fact]
    public async Task Fire_FileLocalGenericClass_RunsOnItsRegisteredForm()
    {
        var heard = await new TestProject("""
            file record Flush;
            file sealed class Cache<T> { public int Calls; public void On([Observes] Flush e) => Calls++; }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddSingleton<Cache<long>>().AddEvents();
                    p.Fire(new Flush());
                    Heard(p.Scope.GetRequiredService<Cache<long>>().Calls);
                }
            }
            """).RunAsync();

        Assert.Equal(["1"], heard);
    }
}
