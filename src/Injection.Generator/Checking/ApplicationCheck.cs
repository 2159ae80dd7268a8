namespace Phased.Generator.Injection;

/// <summary>Resolves every injection of an application, and reports those that are sure to fail.</summary>
internal sealed class ApplicationCheck
{
    private readonly List<Node> _beans;
    private readonly ILookup<string, (Node Bean, TypeOutline Type)> _byType;
    private readonly List<Fault> _faults = [];

    private ApplicationCheck(List<BeanOutline> all)
    {
        var disabled = new HashSet<string>(
            all.Where(bean => bean is { IsEnabled: false, Kind: BeanKind.Class }).Select(bean => bean.Class));
        _beans = [.. all.Where(bean => bean.IsEnabled && !disabled.Contains(bean.Class)).Select(bean => new Node(bean))];
        _byType = _beans.Where(node => node.Bean.Kind < BeanKind.Interceptor)
            .SelectMany(
                node => node.Bean.Types.Where(type => type.Key != "object").Append(new("object", Certainty.Maybe, "", "")),
                (node, type) => (node, type))
            .ToLookup(pair => pair.type.Key);
    }

    public static EquatableArray<Fault> Run(List<BeanOutline> all)
    {
        var check = new ApplicationCheck(all);
        var classes = check._beans.Where(node => node.Bean.Kind == BeanKind.Class).ToLookup(node => node.Bean.Class);
        foreach (var node in check._beans)
        {
            node.Edges.AddRange(
                node.Bean.Points.Select(point => check.Resolve(point, node)).OfType<Edge>().Where(edge => edge.Point!.IsHeld));
            if (node.Bean.Kind == BeanKind.Producer)
            {
                node.Edges.AddRange(classes[node.Bean.Class].Select(declaring => new Edge(node, Point: null, declaring, Type: null)));
            }
        }

        check._beans.FindAll(node => node.Bean.Scope > Scope.Request).ForEach(check.CheckLifetimes);
        check._beans.ForEach(node => check.CheckCycles(node, []));
        check.CheckNames();
        return check._faults.Distinct().ToEquatableArray();
    }

    private static List<T> Winners<T>(List<T> matches, Func<T, BeanOutline> bean) =>
        matches.Max(match => bean(match).Priority) is { } highest ? matches.FindAll(match => bean(match).Priority == highest) : matches;

    private static string List(IEnumerable<Node> nodes) =>
        string.Join(", ", nodes.Select(node => node.Bean.Described).OrderBy(text => text, StringComparer.Ordinal));

    private static Certainty Fit(BeanOutline bean, TypeOutline type, PointOutline point)
    {
        var byType = point.Key == "object" ? Certainty.Yes : type.Fits;
        var byQualifiers = QualifierOutline.Has(bean.Qualifiers, point.Qualifiers);
        return byType < byQualifiers ? byType : byQualifiers;
    }

    private Edge? Resolve(PointOutline point, Node holder)
    {
        var ofType = _byType[point.Key].Concat(_byType[point.Definition]).ToList();
        var rated = ofType.Select(c => (c.Bean, c.Type, Fits: Fit(c.Bean.Bean, c.Type, point)));
        var winners = Winners([.. rated.Where(c => c.Fits != Certainty.No)], c => c.Bean.Bean);
        var wanted = QualifierOutline.Describe(point.Type, point.Qualifiers);
        if (winners.Count(c => c.Fits == Certainty.Yes) > 1)
        {
            _faults.Add(Fault.At(
                point.Place, Rules.Ambiguous, wanted, point.Name, List(winners.Where(c => c.Fits == Certainty.Yes).Select(c => c.Bean))));
        }

        // Without a qualifier, an ordinary service may yet serve it. T and T? stand in for each other.
        if (winners.Count == 0 && !point.IsOptional && point.Qualifiers.Any(q => !q.IsAny && !q.IsDefault)
            && !_byType.Contains(point.Key.EndsWith("?", StringComparison.Ordinal) ? point.Key.TrimEnd('?') : point.Key + "?"))
        {
            var remedy = ofType.Count == 0 || point.Key == "object"
                ? "put those qualifiers on a class of that type that has a scope, or on a [Producer] that is declared to return it"
                : $"the beans of that type are {List(ofType.Select(c => c.Bean))}; "
                    + "ask for the qualifiers of one of them, or add a bean that has these";
            _faults.Add(Fault.At(point.Place, Rules.Unsatisfied, wanted, point.Name, remedy));
        }

        if (winners.Count != 1 || winners[0].Fits != Certainty.Yes)
        {
            return null;
        }

        var edge = new Edge(holder, point, winners[0].Bean, winners[0].Type);
        CheckWrappers(edge);
        return edge;
    }

    private void CheckWrappers(Edge edge)
    {
        var (bean, type) = (edge.To.Bean, edge.Type!);
        var decorator = bean.Kind != BeanKind.Class || type.Key != bean.Class || type.Unproxyable.Length == 0 ? null : _beans.Find(node =>
            node.Bean.Kind == BeanKind.Decorator
            && node.Bean.Types.Any(inner => bean.Types.Any(own => own.Key == inner.Key))
            && QualifierOutline.Has(bean.Qualifiers, node.Bean.Qualifiers) == Certainty.Yes);
        var why = decorator is null ? type.Unintercepted : $"calls would skip its decorator '{decorator.Bean.Name}', as {type.Unproxyable}";
        if (why.Length > 0)
        {
            _faults.Add(Fault.At(edge.Point!.Place, Rules.Unwrappable, bean.Name, edge.Point.Type, edge.Point.Name, why));
        }
    }

    /// <summary>A dependent bean lives as long as its holder, so what it holds counts too.</summary>
    private void CheckLifetimes(Node holder)
    {
        var parts = new HashSet<Node> { holder };
        var waiting = new Stack<Node>([holder]);
        while (waiting.Count > 0)
        {
            foreach (var edge in waiting.Pop().Edges.Where(edge => edge.Point is not null))
            {
                var scope = edge.To.Bean.Scope;
                if (scope == Scope.Dependent && parts.Add(edge.To))
                {
                    waiting.Push(edge.To);
                }
                else if (scope != Scope.Dependent && scope < holder.Bean.Scope && edge.Type!.Unproxyable.Length > 0)
                {
                    var (point, why) = (edge.Point!, edge.Type.Unproxyable);
                    var place = point.Place ?? holder.Bean.Place;
                    _faults.Add(Fault.At(place, Rules.Unproxyable, holder.Scoped, edge.To.Scoped, point.Name, point.Type, why));
                }
            }
        }
    }

    private void CheckCycles(Node node, List<Edge> path)
    {
        if (path.FindIndex(edge => edge.From == node) is >= 0 and var start)
        {
            var cycle = path.GetRange(start, path.Count - start);
            var steps = cycle.Select(edge =>
                $"'{edge.From.Bean.Name}' {(edge.Point is null ? "is called on" : "needs")} '{edge.To.Bean.Name}'");
            _faults.Add(Fault.At(
                cycle.Select(edge => edge.Point?.Place).FirstOrDefault(place => place is not null), Rules.Cycle, string.Join(", ", steps)));
            return;
        }

        if (!node.IsVisited)
        {
            node.IsVisited = true;

            // A proxy of a scoped bean breaks a cycle.
            foreach (var edge in node.Edges.Where(edge => edge.To.Bean.Scope == Scope.Dependent || edge.Type?.Unproxyable.Length != 0))
            {
                CheckCycles(edge.To, [.. path, edge]);
            }
        }
    }

    private void CheckNames()
    {
        var named = _beans.Where(node => node.Bean.Kind < BeanKind.Interceptor)
            .SelectMany(node => node.Bean.Qualifiers.Where(q => q.IsNamed), (node, name) => (node, name.Display));
        foreach (var group in named.GroupBy(pair => pair.Display, pair => pair.node))
        {
            if (Winners([.. group], node => node.Bean) is { Count: > 1 } winners)
            {
                var last = winners.Select(node => node.Bean.Place).LastOrDefault(place => place is not null);
                _faults.Add(Fault.At(last, Rules.DuplicateName, group.Key, List(winners)));
            }
        }
    }

    private sealed class Node(BeanOutline bean)
    {
        public BeanOutline Bean => bean;

        public List<Edge> Edges { get; } = [];

        public bool IsVisited { get; set; }

        public string Scoped => $"'{bean.Name}' ({bean.Scope} scope)";
    }

    /// <summary>That one bean is built with another: through a parameter, or as the class of a producer.</summary>
    private sealed record Edge(Node From, PointOutline? Point, Node To, TypeOutline? Type);
}
