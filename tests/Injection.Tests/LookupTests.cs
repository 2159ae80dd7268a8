using Part = Phased.Injection.Tests.LifecycleTests.Part;

namespace Phased.Injection.Tests;

public sealed class LookupTests : BeanTest
{
    public interface IAnimal;

    public interface IPlant;

    [Fact]
    public void Get_ADependentBean_BuildsEachTimeAndEndsWithTheOwner()
    {
        InScope<Lazy>(owner =>
        {
            Wrote();
            Assert.NotSame(owner.Parts.Get(), owner.Parts.Get());
            Wrote("part ready", "part ready");
        });

        Wrote("part ends", "part disposed", "part ends", "part disposed");
    }

    [Fact]
    public void Enumerate_ASingletonServiceOfATypeWhoseBeansAreAllQualified_YieldsTheContainersInstance()
    {
        var services = new ServiceCollection().AddSingleton(Journal).AddSingleton<IPlant, Weed>();
        services.AddBeans();
        using var provider = services.BuildServiceProvider();

        Assert.Same(provider.GetRequiredService<IPlant>(), Assert.Single(provider.GetRequiredService<IInstance<IPlant>>()));
    }

    [Fact]
    public void Get_NoneOrSeveral_ThrowsAsTheFlagsSay()
    {
        var zoo = Get<Zoo>();

        Assert.True(zoo.Unqualified.IsUnsatisfied);
        Assert.False(zoo.Unqualified.IsAmbiguous);
        Assert.False(zoo.Unqualified.IsResolvable);
        Assert.False(zoo.All.IsUnsatisfied);
        Assert.True(zoo.All.IsAmbiguous);
        Assert.False(zoo.All.IsResolvable);
        Assert.Throws<UnsatisfiedResolutionException>(zoo.Unqualified.Get);
        Assert.Throws<AmbiguousResolutionException>(zoo.All.Get);
        Assert.Empty(zoo.Unqualified);
        Assert.Equal(2, zoo.All.Count());
    }

    [Fact]
    public void Select_ByQualifierOrSubtype_Narrows()
    {
        var zoo = Get<Zoo>();

        Assert.IsType<Cat>(zoo.All.Select(new TagAttribute("cat")).Get());
        Assert.True(zoo.All.Select<Dog>().IsResolvable);
        Assert.True(zoo.Unqualified.Select(new TagAttribute("cat")).IsUnsatisfied);
        Assert.Throws<ArgumentException>(() => zoo.All.Select(new NamedAttribute("a"), new NamedAttribute("b")));
    }

    [Fact]
    public void Destroy_ADependentObject_EndsItNowAndOnlyOnce()
    {
        InScope<Lazy>(owner =>
        {
            owner.Parts.Destroy(owner.Parts.Get());
            Wrote("part ready", "part ends", "part disposed");
        });

        Wrote();
    }

    [Fact]
    public void Destroy_AScopedBean_LetsTheNextUseBuildAnother()
    {
        var counters = Get<IInstance<Counter>>();
        var first = counters.Get();

        counters.Destroy(first);

        Wrote("counter ends");
        Assert.NotSame(first, counters.Get());
        Assert.Same(counters.Get(), Get<Counter>());
    }

    [Fact]
    public void Destroy_ARequestBeanThroughItsProxy_LetsTheNextCallBuildAnother() => InScope<Receptionist>(receptionist =>
    {
        var visit = receptionist.Visits.Get();
        var first = visit.Id;

        receptionist.Visits.Destroy(visit);

        Assert.NotEqual(first, visit.Id);
        Wrote("visit starts", "visit ends", "visit starts");
    });

    [Fact]
    public void Handle_GetAndDestroy_BuildsLateAndEndsOnce()
    {
        var handle = Get<Lazy>().Parts.GetHandle();
        Assert.Equal(typeof(Part), handle.Bean.BeanClass);
        Assert.Equal(BeanScope.Dependent, handle.Bean.Scope);
        Wrote();

        Assert.Same(handle.Get(), handle.Get());
        handle.Destroy();
        handle.Dispose();

        Wrote("part ready", "part ends", "part disposed");
        Assert.Throws<InvalidOperationException>(handle.Get);
    }

    [Fact]
    public void Get_AnOrdinaryScopedServiceFromAnApplicationBean_TakesTheCurrentScopes()
    {
        Assert.Throws<ContextNotActiveException>(Get<Keeper>().Services.Get);

        using var scope = Provider.CreateScope();
        Assert.Same(scope.ServiceProvider.GetRequiredService<Service>(), scope.ServiceProvider.GetRequiredService<Keeper>().Services.Get());
    }

    [Fact]
    public void Get_ObjectsThatHaveNoEnd_AreNotKept()
    {
        var animals = Get<Zoo>().All.Select<Cat>();
        var cat = Weakly(animals);

        GC.Collect();

        Assert.False(cat.IsAlive);
        GC.KeepAlive(animals);

        [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)]
        static WeakReference Weakly(IInstance<Cat> cats) => new(cats.Get());
    }

    protected override void Configure(IServiceCollection services) => services.AddScoped<Service>().AddBeans();

    public sealed class Service;

    [ApplicationScoped]
    public sealed record Keeper(IInstance<Service> Services);

    [ApplicationScoped]
    public sealed record Receptionist(IInstance<ScopeTests.IVisit> Visits);

    [Dependent]
    public sealed record Lazy(IInstance<Part> Parts);

    [Dependent, Tag("cat")]
    public sealed class Cat : IAnimal;

    [Dependent, Tag("dog")]
    public sealed class Dog : IAnimal;

    [Dependent]
    public sealed record Zoo(IInstance<IAnimal> Unqualified, [Any] IInstance<IAnimal> All);

    [ApplicationScoped]
    public sealed class Counter(Journal journal)
    {
        [PreDestroy]
        public void Stop() => journal.Write("counter ends");
    }

    [Dependent, Tag("rose")]
    public sealed class Rose : IPlant;

    public sealed class Weed : IPlant;
}
