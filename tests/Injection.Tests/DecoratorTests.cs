using Logged = Phased.Injection.Tests.InterceptorTests.LoggedAttribute;

namespace Phased.Injection.Tests;

public sealed class DecoratorTests : BeanTest
{
    public interface IReader
    {
        string Read();
    }

    public interface IFile : IReader
    {
        string Name { get; }

        string Describe() => "default body";
    }

    public interface IHandler<T>
    {
        string Handle();
    }

    [Fact]
    public void Call_WithInterceptorsAndDecorators_PassesInterceptorsFirstAndOnce()
    {
        Assert.Equal("outer(inner(disk))", Get<IFile>().Read());

        Wrote("Disk.Read()", "= outer(inner(disk))");
    }

    [Fact]
    public void Call_MembersThatADecoratorLeavesOut_GoToTheDelegate()
    {
        Assert.Equal("name", Get<IFile>().Name);
        Assert.Equal("described", Get<IFile>().Describe());
    }

    [Fact]
    public void Call_ThroughAClassWithVirtualMembers_IsDecorated() => Assert.Equal("outer(inner(disk))", Get<Disk>().Read());

    [Fact]
    public void Decorate_ByQualifier_WrapsOnlyMatchingClassBeans()
    {
        Assert.Equal("outer(tape)", Provider.GetRequiredKeyedService<IFile>(new TagAttribute("tape")).Read());
        Assert.Equal("tape", Provider.GetRequiredKeyedService<IFile>(new TagAttribute("product")).Read());
    }

    [Fact]
    public void Decorate_Generic_WrapsClosedAndGenericBeansAndEndsWithThem()
    {
        InScope<Handlers>(handlers => Assert.Equal(["timed(number)", "timed(any String)"], [handlers.Numbers.Handle(), handlers.Texts.Handle()]));

        Wrote("timer ends", "timer ends");
    }

    [ApplicationScoped]
    public class Disk : IFile
    {
        public virtual string Name => "name";

        [Logged]
        public virtual string Read() => "disk";

        public virtual string Describe() => "described";
    }

    [Dependent, Tag("tape")]
    public sealed class Tape : IFile
    {
        [Producer, Tag("product")]
        public static IFile Product => new Tape();

        public string Name => "tape";

        public string Read() => "tape";
    }

    [Decorator(Priority = 1)]
    public sealed class OuterReader([Delegate, Any] IReader inner) : IReader
    {
        public string Read() => $"outer({inner.Read()})";
    }

    [Decorator(Priority = 2)]
    public abstract class InnerFile([Delegate] IFile inner) : IFile
    {
        public abstract string Name { get; }

        public string Read() => $"inner({inner.Read()})";
    }

    [Dependent]
    public sealed class NumberHandler : IHandler<int>
    {
        public string Handle() => "number";
    }

    [Dependent]
    public sealed class AnyHandler<T> : IHandler<T>
        where T : class
    {
        public string Handle() => $"any {typeof(T).Name}";
    }

    [Decorator(Priority = 1)]
    public sealed class Timed<T>([Delegate] IHandler<T> inner, Journal journal) : IHandler<T>
    {
        public string Handle() => $"timed({inner.Handle()})";

        [PreDestroy]
        public void End() => journal.Write("timer ends");
    }

    [Dependent]
    public sealed record Handlers(IHandler<int> Numbers, IHandler<string> Texts);
}
