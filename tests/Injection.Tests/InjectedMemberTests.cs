using System.Reflection;
using Microsoft.Extensions.Hosting;

namespace Phased.Injection.Tests;

/// <summary>This project treats warnings as errors, so its build also shows that injected members cause none.</summary>
public sealed class InjectedMemberTests : BeanTest
{
    [Fact]
    public void Build_ABeanWithABaseClass_InjectsInTheOrderOfCdi()
    {
        InScope<Child>(_ => { });

        Wrote(
            "Child..ctor Constructor first", "constructor",
            "Parent._field Field _field", "Parent.Initialize Method step", "parent's initializer",
            "Child._field Field _field", "Child.Property Property Property", "Child.Initialize Method step", "child's initializer",
            "post-construct");
    }

    [Fact]
    public void Build_EveryKindOfMember_IsSet() =>
        Assert.Equal("a b a b a a 2 b named", InScope<Kinds, string>(kinds => kinds.ToString()));

    [Fact]
    public void Build_OverriddenMembers_InjectsEachAtMostOnce()
    {
        var (kept, marked) = InScope<Overrider, (string, string)>(bean => (bean.Kept.Text, bean.Marked.Text));

        Assert.Equal("a", kept);
        Assert.Equal("b", marked);
        Wrote("the marked override");
    }

    [Fact]
    public void InjectionPoint_OfAnInheritedMember_NamesTheBeanAndHasTheMembersAttributes()
    {
        var point = InScope<Heir, InjectionPoint>(heir => heir.Witness.Point);

        Assert.Equal(typeof(Ancestor), point.DeclaringType);
        Assert.Equal(typeof(Heir), point.Bean!.BeanClass);
        Assert.Equal(MemberTypes.Property, point.MemberType);
        Assert.Equal("a witness", point.GetAttribute<System.ComponentModel.DescriptionAttribute>()!.Description);
    }

    [Fact]
    public void Field_OfAShorterScope_GetsAProxyThatFollowsTheRequest()
    {
        var counts = Enumerable.Range(0, 2).Select(_ => InScope<Outliver, int>(bean => bean.Next() + bean.Next()));

        Assert.Equal([3, 3], counts);
    }

    [Fact]
    public void Fields_InACycleOfScopedBeans_ReachEachOther() => Assert.Equal("ping pong end", Get<IPing>().Play());

    [Fact]
    public void Dependents_OfMembers_EndAfterTheirHolder()
    {
        InScope<Holder>(holder => Assert.NotSame(holder.First, holder.Fresh));

        Wrote("holder ends", "part ends", "part ends");
    }

    [Fact]
    public void Wrappers_WithInjectedMembers_WrapTheBeanButNotItsInitializer()
    {
        InScope<ISpeaker>(speaker =>
        {
            Assert.Equal("[hi]", speaker.Hello());
            Assert.Equal("bye", speaker.Bye());
        });

        Wrote("initialized", "around Hello", "around Bye");
    }

    [Fact]
    public void InterceptedBy_OnClassAndMethod_RunsThoseWithoutAPriorityFirstInTheOrderWritten()
    {
        InScope<Guarded>(bean => bean.Both());
        Wrote("outer", "second", "inner", "ranked", "around Both");

        InScope<Guarded>(bean => bean.OfClass());
        Wrote("outer", "second");
    }

    [Fact]
    public async Task Start_ABeanWithInjectedMembersThatIsAlsoRegistered_IsRefused()
    {
        var builder = Host.CreateEmptyApplicationBuilder(new());
        builder.Services.AddSingleton(Journal).AddBeans().Services.AddScoped<Heir>();
        using var host = builder.Build();

        var fault = await Assert.ThrowsAsync<InvalidOperationException>(() => host.StartAsync(TestContext.Current.CancellationToken));

        Assert.Contains("Heir is a bean, but is also registered", fault.Message);
    }

    [Fact]
    public async Task Start_AnOpenRegistrationOfAClassWithInjectedMembers_IsRefused()
    {
        var builder = Host.CreateEmptyApplicationBuilder(new());
        builder.Services.AddSingleton(Journal).AddBeans().Services.AddTransient(typeof(Audit<>), typeof(Audit<>));
        using var host = builder.Build();

        var fault = await Assert.ThrowsAsync<InvalidOperationException>(() => host.StartAsync(TestContext.Current.CancellationToken));

        Assert.Contains("is registered as an open generic service", fault.Message);
    }

    [Dependent]
    public sealed class Audit<T>
    {
        [Injected]
        public IServiceProvider Services { get; }
    }

    public interface IPing
    {
        string Play();

        string Finish();
    }

    public interface IPong
    {
        string Play();
    }

    public interface ISpeaker
    {
        string Hello();

        string Bye();
    }

    public sealed record Word(string Text);

    public static class Words
    {
        [Producer, Tag("a")]
        public static Word A => new("a");

        [Producer, Tag("b"), Tag("last")]
        public static Word B => new("b");

        [Producer, Named("_name"), Tag("name")]
        public static Version Name => new(1, 0);
    }

    [Dependent]
    public sealed class Step
    {
        public Step(InjectionPoint point, Journal journal) => journal.Write($"{point.DeclaringType.Name}.{point.MemberName} {point.MemberType} {point.Name}");
    }

    public abstract class Parent
    {
        [Injected]
        private void Initialize(Step step, Journal journal) => journal.Write("parent's initializer");

        [Injected]
        private readonly Step _field;
    }

    [Dependent]
    public sealed class Child : Parent
    {
        private readonly Journal _journal;

        [Injected]
        private readonly Step _field;

        public Child(Step first, Journal journal) => (_journal = journal).Write("constructor");

        [PostConstruct]
        private void Start() => _journal.Write("post-construct");

        [Injected]
        private void Initialize(Step step) => _journal.Write("child's initializer");

        [Injected]
        private Step Property { get; set; }
    }

    [RequestScoped]
    public sealed class Kinds
    {
        [Injected, Tag("a")]
        private readonly Word _readOnly;

        [Injected, Any]
        private readonly IEnumerable<Word> _all;

        [Injected, Named]
        private readonly Version _name;

        private Word? _initialized;

        [Injected, Tag("b")]
        public required Word Required { get; init; }

        [Injected, Tag("a")]
        public Word GetOnly { get; }

        [Injected, Tag("b")]
        public Word PrivateSet { get; private set; }

        [Injected, Tag("a")]
        internal Word Backed { get => field; set => field = value; }

        [Injected, Tag("a")]
        private IInstance<Word> Lookup { get; init; }

        public override string ToString() =>
            $"{_readOnly.Text} {Required.Text} {GetOnly.Text} {PrivateSet.Text} {Backed.Text} {Lookup.Get().Text} {_all.Count()} {_initialized!.Text} "
            + (_name == Words.Name ? "named" : "");

        [Injected]
        internal void Initialize([Tag("b"), Tag("last")] Word word, Uri? missing = null) => _initialized = missing is null ? word : null;
    }

    public abstract class Overridden
    {
        [Injected, Tag("a")]
        public abstract Word Kept { get; set; }

        [Injected, Tag("unsatisfied")]
        public virtual Word Marked { get; set; }

        [Injected]
        public virtual void Dropped(Journal journal) => journal.Write("the base's first");

        [Injected]
        public virtual void Repeated(Journal journal) => journal.Write("the base's second");
    }

    [Dependent]
    public sealed class Overrider : Overridden
    {
        public override Word Kept { get; set; }

        [Injected, Tag("b")]
        public override Word Marked { get; set; }

        public override void Dropped(Journal journal) => journal.Write("the plain override");

        [Injected]
        public override void Repeated(Journal journal) => journal.Write("the marked override");
    }

    [Dependent]
    public sealed class Witness
    {
        [Injected]
        public InjectionPoint Point { get; }
    }

    public class Ancestor
    {
        [Injected, System.ComponentModel.Description("a witness")]
        public Witness Witness { get; init; }
    }

    [Dependent]
    public sealed class Heir : Ancestor;

    [RequestScoped]
    public class Counter
    {
        private int _count;

        public virtual int Count() => ++_count;

        [Injected]
        public void Initialize(Journal journal) => _count = 0;
    }

    [ApplicationScoped]
    public sealed class Outliver
    {
        [Injected]
        private readonly Counter _counter;

        public int Next() => _counter.Count();
    }

    [ApplicationScoped]
    public sealed class Ping : IPing
    {
        [Injected]
        private readonly IPong _other;

        public string Play() => $"ping {_other.Play()}";

        public string Finish() => "end";
    }

    [ApplicationScoped]
    public sealed class Pong : IPong
    {
        [Injected]
        private readonly IPing _other;

        public string Play() => $"pong {_other.Finish()}";
    }

    [Dependent]
    public sealed class Part : IDisposable
    {
        [Injected]
        private readonly Journal _journal;

        public void Dispose() => _journal.Write("part ends");
    }

    [RequestScoped]
    public sealed class Holder(Journal journal)
    {
        [Injected]
        public Part First { get; }

        [Injected, New]
        public Part Fresh { get; }

        [PreDestroy]
        private void Stop() => journal.Write("holder ends");
    }

    public sealed class WatchedAttribute : InterceptorBindingAttribute;

    [Interceptor(Priority = 1000), Watched]
    public sealed class Watcher : Noting
    {
        protected override string Note(Invocation call) => $"around {call.MethodName}";
    }

    [Dependent, Watched]
    public class Speaker : ISpeaker
    {
        public virtual string Hello() => "hi";

        public virtual string Bye() => "bye";

        [Injected]
        public virtual void Initialize(Journal journal) => journal.Write("initialized");
    }

    [Decorator(Priority = 1)]
    public abstract class Brackets : ISpeaker
    {
        [Injected, Delegate]
        private readonly ISpeaker _inner;

        public string Hello() => $"[{_inner.Hello()}]";

        public abstract string Bye();
    }

    public abstract class Noting : IMethodInterceptor
    {
        [Injected]
        private readonly Journal _journal;

        public ValueTask<object?> InvokeAsync(Invocation call)
        {
            _journal.Write(Note(call));
            return call.ProceedAsync();
        }

        protected virtual string Note(Invocation call) => GetType().Name.ToLowerInvariant();
    }

    public sealed class Outer : Noting;

    [Interceptor]
    public sealed class Second : Noting;

    public sealed class Inner : Noting;

    [Interceptor(Priority = 500)]
    public sealed class Ranked : Noting;

    [Dependent, InterceptedBy(typeof(Outer), typeof(Second))]
    public class Guarded
    {
        [Watched, InterceptedBy(typeof(Ranked)), InterceptedBy(typeof(Inner), typeof(Outer))]
        public virtual void Both()
        {
        }

        public virtual void OfClass()
        {
        }
    }
}
