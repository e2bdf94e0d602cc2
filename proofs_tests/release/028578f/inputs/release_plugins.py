"""Schedulers as a user of the release wrote them."""


class LongestQueues:
    def schedule(self, view):
        return view.max_weight({link: view.backlog[link] + view.rng.random() for link in view.links})


class NewestFirst:
    def priority(self, link, packet):
        return -packet.born
